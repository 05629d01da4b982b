package replica

import (
	"cmp"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const (
	// blocksPerRound is how many partly filled blocks an adaptive leader spreads over the time that one takes.
	// On a long link, that spares a transaction most of the wait for the block before it.
	blocksPerRound = 4
	// leastGap keeps a short link from being filled with tiny blocks, each of which costs several signatures.
	leastGap = 20 * time.Millisecond
	// A block with so many transactions for each replica is worth its votes, and may use the whole pipeline.
	// Larger ones gain little speed, and an epoch of them is what fills a replica's memory.
	worthwhileTxs = 64
)

func (r *Replica) period(l *lane) time.Duration {
	return r.settings.Period(cmp.Or(l.current.Leaders, r.settings.Replicas))
}

// gap is how long after its last proposal a leader makes the next. Fixed says that the gap is a rate to keep.
func (r *Replica) gap(l *lane, turn orderer.Turn, waiting int) (gap time.Duration, fixed bool) {
	switch {
	case r.settings.Straggles(r.config.ID):
		return settings.StragglerFactor * r.period(l), true
	case r.settings.BlockRate > 0 && !turn.Unpaced:
		return r.period(l), true
	case turn.Urgent || waiting >= r.settings.BatchSize:
		return 0, false
	case waiting == 0 || turn.Ahead:
		return r.settings.BatchTimeout, false
	case l.current.InFlight() == 0:
		return 0, false
	}
	blocks := blocksPerRound
	if waiting >= worthwhileTxs*r.settings.Replicas {
		blocks = max(blocks, r.settings.PipelineDepth)
	}
	return min(r.settings.BatchTimeout, max(leastGap, l.leading.roundTime/time.Duration(blocks))), false
}

// due reports whether it is time to propose, and sets a timer if not. The time that it returns is the one to
// count the next gap from: under a fixed rate, a timer that is a little late must not lower the rate.
func (r *Replica) due(l *lane, turn orderer.Turn, waiting int, now time.Duration) (time.Duration, bool) {
	lead := &l.leading
	gap, fixed := r.gap(l, turn, waiting)
	switch at := lead.proposedAt + gap; {
	case now < at:
		if lead.wakeAt <= now || at < lead.wakeAt {
			lead.wakeAt = at
			r.after(at-now, func() {})
		}
		return 0, false
	case fixed && now-at < gap/4:
		return at, true
	}
	return now, true
}
