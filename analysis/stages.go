package analysis

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

const (
	stageTolerance = 0.02 // how far the stages may be from the mean latency without a note
	timelineBlocks = 2000
)

// deliveredBlocks lists the ids of delivered blocks, earliest first.
func (r *Recorder) deliveredBlocks() []trail.BlockID {
	ids := slices.DeleteFunc(slices.Collect(maps.Keys(r.blocks)), func(id trail.BlockID) bool {
		return r.blocks[id].delivered == never
	})
	slices.SortFunc(ids, func(a, b trail.BlockID) int {
		return cmp.Or(cmp.Compare(r.blocks[a].delivered, r.blocks[b].delivered),
			cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.Lane, b.Lane), cmp.Compare(a.SN, b.SN))
	})
	return ids
}

// origin is the proposal that b's delivery came from: the first with its
// transactions, since a later one only carried it through a view change.
func (b *block) origin() *proposal {
	var origin *proposal
	for i := range b.proposals {
		p := &b.proposals[i]
		if p.at <= b.delivered+clockSlack && slices.Equal(p.txs, b.txs) && (origin == nil || p.at < origin.at) {
			origin = p
		}
	}
	return origin
}

// clockSlack is how far one host's clock may be behind another's.
const clockSlack = time.Second

// measureStages follows each transaction through six timestamps, each taken
// where the event happened. One that lacks any of them is left out, so the sum
// of the stages checks the mean latency and does not restate it.
func (r *Recorder) measureStages(result *Result, w window) {
	var (
		sums              [5]int64 // µs
		visited           bitset
		traced, backwards int
	)
	// A transaction in several blocks waits for the last one that it needs.
	for _, id := range slices.Backward(r.deliveredBlocks()) {
		b := r.blocks[id]
		origin := b.origin()
		for i, number := range b.txs {
			tx := r.txs.at(number)
			if !tx.confirmed() || !w.holds(tx.scheduled) || tx.settled == ledger.Pending || tx.settledAt < b.delivered {
				continue
			}
			if !visited.add(number) || origin == nil {
				continue
			}
			times := [...]time.Duration{tx.scheduled, origin.arrived[i], origin.at, b.delivered, tx.settledAt, tx.answered}
			for stage := range sums {
				sums[stage] += times[stage+1].Microseconds() - times[stage].Microseconds()
			}
			traced++
			if !slices.IsSorted(times[:]) {
				backwards++
			}
		}
	}
	result.StagesCount = r.scale(traced)
	if traced > 0 {
		mean := func(stage int) float64 { return rounded(float64(sums[stage]) / 1000 / float64(traced)) }
		result.Stages = Stages{Send: mean(0), Preprocess: mean(1), PartialOrder: mean(2), GlobalOrder: mean(3), Reply: mean(4)}
	}
	if all := result.Latency.All; math.Abs(result.Stages.Sum()-all.Mean) > stageTolerance*all.Mean {
		result.note("the stages add up to %.1f ms, not to the mean latency of %.1f ms: the trails trace %d of %d transactions",
			result.Stages.Sum(), all.Mean, result.StagesCount, all.Count)
	}
	if float64(backwards) > stageTolerance*float64(traced) {
		result.note("%d of %d transactions have a stage that ends before it starts: the hosts' clocks differ", r.scale(backwards), result.StagesCount)
	}
}

func (r *Recorder) timeline(w window) []BlockSpan {
	var spans []BlockSpan
	for _, id := range r.deliveredBlocks() {
		b := r.blocks[id]
		if b.ordered < w.from || b.delivered >= w.to {
			continue
		}
		span := BlockSpan{Lane: id.Lane, Rank: b.rank, Txs: r.scale(len(b.txs)), DeliveredS: r.seconds(b.delivered), OrderedS: -1}
		span.ProposedS = span.DeliveredS
		if origin := b.origin(); origin != nil {
			span.ProposedS = r.seconds(origin.at)
		}
		if b.ordered != never {
			span.OrderedS = r.seconds(b.ordered)
		}
		if spans = append(spans, span); len(spans) == timelineBlocks {
			break
		}
	}
	return spans
}
