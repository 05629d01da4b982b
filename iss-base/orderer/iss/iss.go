// Package iss is ISS (Stathakopoulou, Pavlović and Vukolić, EuroSys 2022). Importing it registers the protocol.
//
// An epoch's sequence numbers are dealt round-robin to its leaders, one PBFT instance to each leader's segment,
// and delivered in order. A view change touches one segment, and fills the rest of it with nil.
package iss

import (
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/leaders"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/roundrobin"
)

// Name is the protocol's name in configs and results.
const Name = "iss"

func init() {
	orderer.Register(orderer.Protocol{
		Name:    Name,
		Summary: "each epoch's sequence numbers are dealt to its leaders, and delivered in order",
		New:     newOrderer,
		Options: leaders.Options,
		Scheme:  bucket.ByPayerAndNonce,
		Buckets: leaders.Buckets,
	})
}

type iss struct {
	orderer.Base
	host     orderer.Host
	depth    int
	epochs   *leaders.Epochs
	sequence *roundrobin.Sequence
	// ending says that a segment is over, so its buckets wait for the next epoch.
	ending bool
}

func newOrderer(host orderer.Host) orderer.Orderer {
	o := &iss{host: host, depth: host.Settings().PipelineDepth}
	o.epochs = leaders.NewEpochs(host, o.beginEpoch)
	return o
}

func (o *iss) Start(seq uint64, state []byte) error { return o.epochs.Start(seq, state) }

func (o *iss) Stable() { o.epochs.Resume() }

func (o *iss) beginEpoch() {
	o.sequence, o.ending = roundrobin.New(o.epochs.Leaders, roundrobin.Progress{}), false
	for _, leader := range o.epochs.Leaders {
		segment := o.epochs.Instance(leader)
		segment.Length = o.host.Settings().EpochLength
		o.host.Open(segment)
	}
}

func (o *iss) Turn(slot orderer.Slot) orderer.Turn {
	turn := o.sequence.Turn(slot, o.depth)
	turn.Urgent = turn.Urgent || o.ending
	turn.Buckets = o.epochs.Buckets[slot.Instance.Lane]
	return turn
}

func (o *iss) Accepted(block *message.Block) { o.sequence.Want(block) }

func (o *iss) Delivered(d orderer.Delivery) {
	o.epochs.Note(d)
	o.ending = o.ending || d.Last
	o.sequence.Push(d)
	for next, ok := o.sequence.Pop(); ok; next, ok = o.sequence.Pop() {
		o.host.Execute(next.Block)
	}
	if o.sequence.Done() {
		o.epochs.Finish()
	}
}
