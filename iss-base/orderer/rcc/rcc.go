// Package rcc is RCC (Gupta, Hellings and Sadoghi, ICDE 2021). Importing it registers the protocol.
//
// Every replica is the permanent primary of one instance. A round executes when each running instance has
// delivered it, in an order that no primary can foresee. A failure stops one instance, for twice as many rounds
// each time, while the others run on.
package rcc

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/switching"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Name is the protocol's name in configs and results.
const Name = "rcc"

var sigmaOption = orderer.Option{
	Key: "rcc_sigma", Default: "0", Min: 0, Max: 1 << 20,
	Doc: "rounds behind at which an RCC instance counts as failed; 0 for never",
}

func init() {
	orderer.Register(orderer.Protocol{
		Name:    Name,
		Summary: "permanent primaries; a round executes when every running instance has delivered it",
		New:     newOrderer,
		Options: []orderer.Option{sigmaOption},
	})
}

type rcc struct {
	orderer.Base
	host     orderer.Host
	settings settings.Settings
	sigma    uint64
	clients  *switching.Clients

	// round is the next to execute, and executed holds each instance as of then. A checkpoint holds those.
	round    uint64
	executed []instance
	lanes    []lane
	// wanted is one above the highest round known to hold transactions.
	wanted uint64
	// front is a round that f+1 instances, and so a correct one, have reached.
	front uint64
	// reach is the first round that no instance may fill yet.
	reach uint64
}

// lane is an instance as of its last delivered block.
type lane struct {
	instance
	waiting []orderer.Delivery
}

func newOrderer(host orderer.Host) orderer.Orderer {
	s := host.Settings()
	return &rcc{
		host: host, settings: s, sigma: uint64(sigmaOption.Int(s)), clients: switching.New(host),
		executed: make([]instance, s.Replicas), lanes: make([]lane, s.Replicas),
	}
}

func (o *rcc) Start(seq uint64, state []byte) error {
	if err := orderer.DecodeState(state, &o.executed); err != nil {
		return err
	}
	o.round = seq * o.settings.EpochLength
	for i := range o.lanes {
		o.lanes[i].instance = o.executed[i]
		if in := o.executed[i]; in.Stops > 0 && in.Next == in.First {
			o.clients.Leave(i)
		}
		o.open(i)
	}
	o.executeRounds()
	o.extendReach()
	return nil
}

func (o *rcc) open(i int) {
	o.host.Open(orderer.Instance{ID: message.InstanceID{Epoch: o.lanes[i].Stops, Lane: i}, Leader: i, Closing: true})
}

func (o *rcc) windowEnd() uint64 {
	return (o.host.Stable() + o.settings.EpochWindow) * o.settings.EpochLength
}

func (o *rcc) Turn(slot orderer.Slot) orderer.Turn {
	in := o.lanes[slot.Instance.Lane].instance
	round := in.First + slot.SN
	return o.clients.Serve(slot.Instance.Lane, orderer.Turn{
		Open:   round < min(o.windowEnd(), o.reach) && in.First <= o.round+1,
		Urgent: round < o.wanted,
		Ahead:  round >= o.round+uint64(o.settings.PipelineDepth),
		// The others ran on while it was stopped. At their rate it would trail them for good.
		Unpaced: in.Stops > 0 && round+1 < o.front,
	})
}

func (o *rcc) Accepted(block *message.Block) {
	if len(block.Txs) > 0 {
		o.wanted = max(o.wanted, o.lanes[block.Instance.Lane].First+block.SN+1)
	}
}

func (o *rcc) Delivered(d orderer.Delivery) {
	l := &o.lanes[d.Instance.Lane]
	o.Accepted(d.Block)
	o.clients.Note(d)
	l.waiting = append(l.waiting, d)
	if l.pass(d); d.Last {
		o.open(d.Instance.Lane)
	}
	o.executeRounds()
	o.extendReach()
}

func (o *rcc) Stable() {
	o.executeRounds()
	o.extendReach()
}

// extendReach lets instances run ahead of execution together, but none alone. A faulty primary could otherwise
// put a transaction so far ahead that it would not execute for the whole window, and count as having served it.
func (o *rcc) extendReach() {
	o.reach = max(o.reach, max(o.round, o.frontNow())+2*uint64(o.settings.PipelineDepth)+1)
}

func (o *rcc) frontNow() uint64 {
	reached := make([]uint64, len(o.lanes))
	for i, l := range o.lanes {
		if l.Next > l.First {
			reached[i] = l.Next
		}
	}
	slices.Sort(reached)
	return reached[len(reached)-1-o.settings.Faults()]
}

// Tick suspects the instances that are σ rounds behind.
func (o *rcc) Tick() {
	o.front = o.frontNow()
	for i, l := range o.lanes {
		if o.sigma > 0 && l.Next+o.sigma <= o.front && l.First <= o.round+1 {
			o.host.Suspect(i)
		}
	}
}
