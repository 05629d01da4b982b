package main

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func init() {
	orderer.Register(orderer.Protocol{
		Name:    "lockstep",
		Summary: "one block from each instance makes a round; a failed leader is replaced",
		New:     newLockstep,
	})
}

// lockstep runs one endless instance for each replica, and executes their blocks round by round.
type lockstep struct {
	orderer.Base
	host                orderer.Host
	epochLength, window uint64

	// round is the next to execute, and waiting holds each lane's blocks from that round on.
	round   uint64
	waiting [][]*message.Block
	// busyUntil is one above the last round that is known to hold transactions.
	busyUntil uint64
}

func newLockstep(host orderer.Host) orderer.Orderer {
	s := host.Settings()
	return &lockstep{host: host, epochLength: s.EpochLength, window: s.EpochWindow, waiting: make([][]*message.Block, s.Replicas)}
}

// Start needs no saved state: the number of the checkpoint gives the round.
func (o *lockstep) Start(checkpoint uint64, _ []byte) error {
	o.round = checkpoint * o.epochLength
	for lane := range o.waiting {
		o.host.Open(orderer.Instance{ID: message.InstanceID{Lane: lane}, Leader: lane})
	}
	return nil
}

func (o *lockstep) Turn(slot orderer.Slot) orderer.Turn {
	return orderer.Turn{
		Open:    slot.SN < (o.host.Stable()+o.window)*o.epochLength,
		Buckets: []int{slot.Instance.Lane},
		Urgent:  slot.SN < o.busyUntil,
	}
}

func (o *lockstep) Delivered(d orderer.Delivery) {
	o.waiting[d.Instance.Lane] = append(o.waiting[d.Instance.Lane], d.Block)
	if len(d.Txs) > 0 {
		o.busyUntil = max(o.busyUntil, d.SN+1)
	}
	if slices.ContainsFunc(o.waiting, func(blocks []*message.Block) bool { return len(blocks) == 0 }) {
		return
	}
	for lane, blocks := range o.waiting {
		o.host.Execute(blocks[0])
		o.waiting[lane] = blocks[1:]
	}
	if o.round++; o.round%o.epochLength == 0 {
		o.host.Checkpoint(orderer.Checkpoint{Seq: o.round / o.epochLength, Cut: slices.Repeat([]uint64{o.round}, len(o.waiting))})
	}
}
