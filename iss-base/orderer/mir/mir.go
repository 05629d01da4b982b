// Package mir is Mir-BFT (Stathakopoulou, David, Pavlović and Vukolić). Importing it registers the protocol.
//
// An epoch's leaders share one sequence space. While all n lead, the epoch is stable and has no end. A timeout
// on any leader halts them all for an epoch change, which drops a leader. Epochs with fewer leaders are
// ephemeral: they have a length, and end graciously with one leader more.
package mir

import (
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/leaders"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/roundrobin"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Name is the protocol's name in configs and results.
const Name = "mir"

const bucketsPerReplica = 2

var checkpointOption = orderer.Option{
	Key: "mir_checkpoint", Default: "16", Min: 1, Max: 1 << 20,
	Doc: "blocks between Mir-BFT's checkpoints",
}

func init() {
	orderer.Register(orderer.Protocol{
		Name:    Name,
		Summary: "leaders share one sequence space; a timeout on any halts all for an epoch change",
		New:     newOrderer,
		Options: []orderer.Option{checkpointOption},
		Scheme:  bucket.ByPayerAndNonce,
		Buckets: func(s settings.Settings) int { return bucketsPerReplica * s.Replicas },

		HaltsTogether: true,
	})
}

type mir struct {
	orderer.Base
	host     orderer.Host
	settings settings.Settings
	// interval is the blocks between checkpoints, and watermarks how many may lie past a stable one.
	interval, watermarks uint64

	state    state
	sequence *roundrobin.Sequence
	buckets  [][]int
	// halted says that an epoch change has begun, and periodEnding that a leader has filled the rotation period.
	halted, periodEnding bool
}

// state follows the blocks that have been executed. It is what a checkpoint holds.
type state struct {
	Epoch    epoch               `json:"epoch"`
	Progress roundrobin.Progress `json:"progress"`
	Blocks   uint64              `json:"blocks"`
	Heights  []uint64            `json:"heights"`
}

func newOrderer(host orderer.Host) orderer.Orderer {
	s := host.Settings()
	interval := uint64(checkpointOption.Int(s))
	return &mir{
		host: host, settings: s, interval: interval,
		watermarks: interval + s.EpochWindow*s.EpochLength*uint64(s.Replicas),
		state:      state{Epoch: epoch{Leaders: leaders.All(s.Replicas), Culprit: nobody}, Heights: make([]uint64, s.Replicas)},
	}
}

func (o *mir) Start(_ uint64, saved []byte) error {
	if err := orderer.DecodeState(saved, &o.state); err != nil {
		return err
	}
	o.beginEpoch()
	return nil
}

func (o *mir) beginEpoch() {
	e := &o.state.Epoch
	o.sequence, o.halted = roundrobin.New(e.Leaders, o.state.Progress), e.Culprit != nobody
	o.rotate()
	instance := orderer.Instance{Leaders: len(e.Leaders), Closing: true}
	if len(e.Leaders) < o.settings.Replicas {
		instance.Length = o.settings.EpochLength
	}
	for i, leader := range e.Leaders {
		if !o.sequence.Ended[i] {
			instance.ID, instance.Leader = message.InstanceID{Epoch: e.Number, Lane: leader}, leader
			o.host.Open(instance)
		}
	}
}

// period counts the bucket rotations of this epoch. Each needs all earlier blocks to be delivered.
func (o *mir) period() uint64 { return o.sequence.Round() / o.settings.EpochLength }

func (o *mir) rotate() {
	e := &o.state.Epoch
	o.buckets, o.periodEnding = leaders.Deal(o.host.Buckets(), o.settings.Replicas, e.Leaders, e.Rotations+o.period()), false
	o.host.Reroute()
}

func (o *mir) Turn(slot orderer.Slot) orderer.Turn {
	lane := slot.Instance.Lane
	inWatermarks := o.state.Blocks+o.sequence.Number(lane, slot.SN) < o.sequence.Next+o.host.Stable()*o.interval+o.watermarks
	turn := o.sequence.Turn(slot, o.settings.PipelineDepth)
	turn.Open = !o.halted && inWatermarks && slot.SN/o.settings.EpochLength == o.period()
	turn.Urgent = turn.Urgent || o.periodEnding
	turn.Buckets = o.buckets[lane]
	return turn
}

func (o *mir) Accepted(block *message.Block) { o.sequence.Want(block) }

func (o *mir) ViewChanging(message.InstanceID) { o.halt() }

// halt closes every leader's instance. Together, those view changes are the epoch change.
func (o *mir) halt() {
	if !o.halted {
		o.halted = true
		o.Tick()
	}
}

func (o *mir) Tick() {
	if o.halted {
		for _, leader := range o.state.Epoch.Leaders {
			o.host.Suspect(leader)
		}
	}
}

func (o *mir) Delivered(d orderer.Delivery) {
	if d.Kind != message.Regular {
		o.halt()
	}
	o.periodEnding = o.periodEnding || d.SN+1 == (o.period()+1)*o.settings.EpochLength
	o.sequence.Push(d)
	for {
		period := o.period()
		next, ok := o.sequence.Pop()
		if !ok {
			return
		}
		o.execute(next, period)
	}
}

func (o *mir) execute(d orderer.Delivery, period uint64) {
	s, lane := &o.state, d.Instance.Lane
	o.host.Execute(d.Block)
	s.Blocks, s.Heights[lane], s.Progress = s.Blocks+1, d.Height, o.sequence.Progress
	if d.Kind != message.Regular && s.Epoch.Culprit == nobody {
		s.Epoch.Culprit = lane
	}
	switch {
	case o.sequence.Done():
		s.Epoch, s.Progress = s.Epoch.next(o.settings.Replicas, d.SN/o.settings.EpochLength), roundrobin.Progress{}
		o.beginEpoch()
	case o.period() != period:
		o.rotate()
	}
	if s.Blocks%o.interval == 0 {
		o.host.Checkpoint(orderer.Checkpoint{Seq: s.Blocks / o.interval, Cut: s.Heights, State: orderer.EncodeState(s)})
	}
}
