// Package orthrus is the Orthrus orderer. Importing it registers the protocol.
//
// Each replica leads one PBFT instance, for the payers assigned to it. A delivered block goes at once to the
// escrow executor, which confirms payments from the instance's partial log (plog) and runs contracts in the
// global log (glog). This package decides what may be proposed, and when an epoch is complete.
package orthrus

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/rank"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

// Name is the protocol's name in configs and results.
const Name = "orthrus"

func init() {
	orderer.Register(orderer.Protocol{
		Name:     Name,
		Summary:  "payments settle from each instance's own log; only contracts wait for the global one",
		New:      newOrderer,
		Scheme:   bucket.ByEveryPayer,
		Executor: func(config execution.Config) execution.Executor { return escrow.New(config) },
		Ranks:    true, References: true,
	})
}

type orthrus struct {
	orderer.Base
	host   orderer.Host
	epochs rank.Epochs
	window uint64
	plogs  []plog
	// complete counts the complete epochs, and completers the instances that have reached the end of the next.
	complete   uint64
	completers int
	// highestRank is that of any delivered block, and lastContract the glog position of the last with a contract.
	highestRank  uint64
	lastContract rank.Position
}

func newOrderer(host orderer.Host) orderer.Orderer {
	s := host.Settings()
	o := &orthrus{host: host, epochs: rank.Epochs{Length: s.EpochLength}, window: s.EpochWindow, plogs: make([]plog, s.Replicas)}
	for i := range o.plogs {
		o.plogs[i].bucket = []int{i}
	}
	return o
}

func (o *orthrus) Start(seq uint64, state []byte) error {
	if seq > 0 {
		if err := o.decode(state); err != nil {
			return err
		}
	}
	o.complete = seq
	for i := range o.plogs {
		o.host.Open(orderer.Instance{ID: message.InstanceID{Lane: i}, Leader: i, Ranked: true})
	}
	return nil
}

// windowEnd is the last rank that this replica proposes or votes for until its next stable checkpoint.
func (o *orthrus) windowEnd() uint64 { return o.epochs.Last(o.host.Stable() + o.window - 1) }

func (o *orthrus) Turn(slot orderer.Slot) orderer.Turn {
	lane := slot.Instance.Lane
	holdsBar := rank.Position{Rank: slot.PreviousRank + 1, Lane: lane}.Compare(o.lastContract) <= 0
	epochEnd := o.epochs.Last(o.complete)
	holdsEpoch := slot.PreviousRank < epochEnd && o.highestRank >= epochEnd
	return orderer.Turn{Open: slot.PreviousRank < o.windowEnd(), Buckets: o.plogs[lane].bucket, Urgent: holdsBar || holdsEpoch}
}

func (o *orthrus) Delivered(d orderer.Delivery) {
	p, now := &o.plogs[d.Instance.Lane], o.host.Now()
	o.watchStaleness(d, now)
	if epochEnd := o.epochs.Last(o.complete); p.lastRank() < epochEnd && d.FixedRank >= epochEnd {
		o.completers++
	}
	p.append(d.FixedRank, now)
	o.highestRank = max(o.highestRank, d.FixedRank)
	o.noteContracts(d.Block, d.FixedRank)
	o.host.Execute(d.Block)
	for o.completers == len(o.plogs) {
		o.completeEpoch()
	}
}

// Accepted lets idle leaders move the bar for a contract while its block is still being agreed.
func (o *orthrus) Accepted(block *message.Block) { o.noteContracts(block, block.Rank) }

func (o *orthrus) noteContracts(block *message.Block, blockRank uint64) {
	at := rank.Position{Rank: blockRank, Lane: block.Instance.Lane}
	isContract := func(tx *ledger.Tx) bool { return !tx.IsPayment() }
	if at.Compare(o.lastContract) > 0 && slices.ContainsFunc(block.Txs, isContract) {
		o.lastContract = at
	}
}
