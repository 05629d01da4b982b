// Package dqbft is DQBFT (Arun and Ravindran, VLDB 2022). Importing it registers the protocol.
//
// Each replica disseminates its own clients' transactions in an instance that it leads. One more instance
// orders references to those blocks. Its primary refers to a block on the pre-prepare, so the two agreements overlap.
package dqbft

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/switching"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Name is the protocol's name in configs and results.
const Name = "dqbft"

const maxDistrustDoublings = 10

var (
	orderOnOption = orderer.Option{
		Key: "dqbft_order_on", Default: "pre-prepare", Choices: []string{"pre-prepare", "commit"},
		Doc: "when DQBFT's ordering primary refers to a block",
	}
	primaryOption = orderer.Option{
		Key: "dqbft_primary", Default: "prompt", Choices: []string{"prompt", "straggler"},
		Doc: "whether DQBFT's first ordering primary is a straggler, if the run has one",
	}
)

func init() {
	orderer.Register(orderer.Protocol{
		Name:       Name,
		Summary:    "each replica disseminates its own blocks, and one more instance orders references to them",
		New:        newOrderer,
		Options:    []orderer.Option{orderOnOption, primaryOption},
		ExtraLanes: 1,
	})
}

type dqbft struct {
	orderer.Base
	host     orderer.Host
	settings settings.Settings
	overlap  bool
	clients  *switching.Clients
	// lanes are the dissemination instances. The ordering instance has the lane after them.
	lanes []lane
	order order
	state state
}

// lane is what a replica knows of one dissemination instance. Each point is past all blocks of that kind.
type lane struct {
	// seen counts pre-prepares. Referred counts this replica's own references, and ordered the committed ones.
	seen, delivered, referred, ordered point
	waiting                            []waiting
	// stalls counts the times that its primary failed after being ordered.
	stalls          uint
	distrustedUntil time.Duration
	// freeSince is when its primary last had no room for a block.
	freeSince time.Duration
}

type waiting struct {
	orderer.Delivery
	at time.Duration
}

func newOrderer(host orderer.Host) orderer.Orderer {
	s := host.Settings()
	return &dqbft{
		host: host, settings: s, overlap: orderOnOption.Text(s) == orderOnOption.Default,
		clients: switching.New(host), lanes: make([]lane, s.Replicas),
		state: state{Executed: make([]point, s.Replicas), Heights: make([]uint64, s.Replicas+1)},
	}
}

func (o *dqbft) orderingLane() int { return len(o.lanes) }

func (o *dqbft) Start(seq uint64, saved []byte) error {
	if err := orderer.DecodeState(saved, &o.state); err != nil {
		return err
	}
	o.order.checkpoints, o.order.delivered = seq, o.state.Heights[o.orderingLane()]
	for i, at := range o.state.Executed {
		o.lanes[i] = lane{seen: at, delivered: at, referred: at, ordered: at}
		if at.Epoch > 0 && at.Blocks == 0 {
			o.clients.Leave(i)
		}
		o.open(i)
	}
	o.host.Open(orderer.Instance{ID: message.InstanceID{Lane: o.orderingLane()}, Leader: o.firstPrimary()})
	return nil
}

func (o *dqbft) firstPrimary() int {
	slow := primaryOption.Text(o.settings) != primaryOption.Default
	for id := range o.settings.Replicas {
		if o.settings.Straggles(id) == slow {
			return id
		}
	}
	return 0
}

// open starts a dissemination instance. Its view change only completes the open slots.
func (o *dqbft) open(i int) {
	o.host.Open(orderer.Instance{ID: message.InstanceID{Epoch: o.lanes[i].delivered.Epoch, Lane: i}, Leader: i, Closing: true})
}

// hasRoom reports whether a lane with so many unexecuted blocks may have another.
func (o *dqbft) hasRoom(unexecuted uint64) bool {
	s := &o.settings
	return o.order.checkpoints < o.host.Stable()+s.EpochWindow && unexecuted < s.EpochWindow*s.EpochLength
}

func (o *dqbft) Turn(slot orderer.Slot) orderer.Turn {
	i := slot.Instance.Lane
	if i == o.orderingLane() {
		return o.orderingTurn(slot)
	}
	l := &o.lanes[i]
	// A slot that is ordered must be filled, or the timeout closes it. A primary that was away shows that it is back.
	owed := point{Epoch: slot.Instance.Epoch, Blocks: slot.SN}.before(l.ordered)
	returning := i == o.host.ID() && slot.SN == 0 && o.clients.Away(i)
	return o.clients.Serve(i, orderer.Turn{
		Open:     o.hasRoom(uint64(len(l.waiting)) + slot.SN - l.delivered.Blocks),
		Optional: true,
		Urgent:   owed || returning,
		Unpaced:  owed,
	})
}

func (o *dqbft) Accepted(block *message.Block) {
	if i := block.Instance.Lane; i != o.orderingLane() {
		o.lanes[i].seen = later(o.lanes[i].seen, after(block))
	}
}

func (o *dqbft) Delivered(d orderer.Delivery) {
	if d.Instance.Lane == o.orderingLane() {
		o.orderDelivered(d)
	} else {
		o.disseminated(d)
	}
	o.execute()
}

func (o *dqbft) disseminated(d orderer.Delivery) {
	l, now := &o.lanes[d.Instance.Lane], o.host.Now()
	if d.Kind == message.Close && l.delivered.before(l.ordered) {
		o.distrust(l, now)
	}
	o.clients.Note(d)
	l.delivered, l.waiting = after(d.Block), append(l.waiting, waiting{Delivery: d, at: now})
	if d.Last {
		o.open(d.Instance.Lane)
	}
}

// distrust has a lane ordered only after commit, for a time that doubles.
func (o *dqbft) distrust(l *lane, now time.Duration) {
	l.stalls++
	l.distrustedUntil = now + o.settings.Timeout()<<min(l.stalls, maxDistrustDoublings)
}
