// Package ladon is Ladon (Lyu et al., EuroSys 2025). Importing it registers the protocol.
//
// A leader gives each block a rank above all that a quorum knows to be certified, and blocks execute in order of
// rank. So a straggler's block jumps to the front, instead of leaving a gap in every round.
package ladon

import (
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/leaders"
	"github.com/orthrus-bft/orthrus/iss-base/rank"
)

// Name is the protocol's name in configs and results.
const Name = "ladon"

func init() {
	orderer.Register(orderer.Protocol{
		Name:    Name,
		Summary: "blocks carry proven ranks, and execute in order of rank",
		New:     newOrderer,
		Options: leaders.Options,
		Scheme:  bucket.ByPayerAndNonce,
		Buckets: leaders.Buckets,
		Ranks:   true,
	})
}

type ladon struct {
	orderer.Base
	host   orderer.Host
	ranks  rank.Epochs
	epochs *leaders.Epochs
	// first and last are the current epoch's ranks.
	first, last uint64
	logs        []partialLog
	// ended counts the instances that have reached the last rank.
	ended int
	// wanted is the highest position known to hold transactions.
	wanted rank.Position
}

// partialLog is an instance's highest rank, and its blocks that wait for the bar.
type partialLog struct {
	rank    uint64
	waiting []ranked
}

type ranked struct {
	rank  uint64
	block *message.Block
}

func newOrderer(host orderer.Host) orderer.Orderer {
	s := host.Settings()
	o := &ladon{host: host, ranks: rank.Epochs{Length: s.EpochLength}, logs: make([]partialLog, s.Replicas)}
	o.epochs = leaders.NewEpochs(host, o.beginEpoch)
	return o
}

func (o *ladon) Start(seq uint64, state []byte) error { return o.epochs.Start(seq, state) }

func (o *ladon) Stable() { o.epochs.Resume() }

func (o *ladon) beginEpoch() {
	o.first, o.last, o.ended = o.ranks.First(o.epochs.Number), o.ranks.Last(o.epochs.Number), 0
	for _, leader := range o.epochs.Leaders {
		o.logs[leader] = partialLog{rank: o.first - 1}
		instance := o.epochs.Instance(leader)
		instance.Ranked = true
		o.host.Open(instance)
	}
}

func (o *ladon) Turn(slot orderer.Slot) orderer.Turn {
	lane := slot.Instance.Lane
	holdsBar := rank.Position{Rank: max(slot.PreviousRank+1, o.first), Lane: lane}.Compare(o.wanted) < 0
	return orderer.Turn{Open: slot.PreviousRank < o.last, Buckets: o.epochs.Buckets[lane], Urgent: holdsBar || o.ended > 0}
}

// rankFor is the only rank that a slot's reports allow.
func (o *ladon) rankFor(slot orderer.Slot) uint64 {
	return min(o.last, max(o.first, slot.Certified+1, slot.PreviousRank+1))
}

func (o *ladon) Seal(slot orderer.Slot, block *message.Block) { block.Rank = o.rankFor(slot) }

func (o *ladon) Check(slot orderer.Slot, block *message.Block) orderer.Verdict {
	if block.Rank != o.rankFor(slot) {
		return orderer.Reject
	}
	return orderer.Accept
}

func (o *ladon) Accepted(block *message.Block) { o.want(block, block.Rank) }

func (o *ladon) want(block *message.Block, blockRank uint64) {
	if at := (rank.Position{Rank: blockRank, Lane: block.Instance.Lane}); len(block.Txs) > 0 && at.Compare(o.wanted) > 0 {
		o.wanted = at
	}
}

func (o *ladon) Delivered(d orderer.Delivery) {
	o.epochs.Note(d)
	log := &o.logs[d.Instance.Lane]
	log.rank = max(d.Rank, log.rank+1)
	if d.Kind == message.Close {
		log.rank = o.last // it declares rank 0, so its certificate raises nobody's
	}
	log.waiting = append(log.waiting, ranked{rank: log.rank, block: d.Block})
	o.want(d.Block, log.rank)
	if log.rank >= o.last {
		o.ended++
		o.host.End(d.Instance.Lane)
	}
	o.executeBelowBar()
	if o.ended == len(o.epochs.Leaders) {
		o.epochs.Finish()
	}
}

// executeBelowBar executes blocks for as long as the lowest position that any instance has or could yet fill
// is one that it has.
func (o *ladon) executeBelowBar() {
	for {
		lowest := rank.Position{Rank: o.last + 1}
		for _, lane := range o.epochs.Leaders {
			next := rank.Position{Rank: o.logs[lane].rank + 1, Lane: lane}
			if waiting := o.logs[lane].waiting; len(waiting) > 0 {
				next.Rank = waiting[0].rank
			}
			if next.Compare(lowest) < 0 {
				lowest = next
			}
		}
		log := &o.logs[lowest.Lane]
		if lowest.Rank > o.last || len(log.waiting) == 0 {
			return
		}
		o.host.Execute(log.waiting[0].block)
		log.waiting[0], log.waiting = ranked{}, log.waiting[1:]
	}
}
