package replica

import (
	"slices"
	"time"
)

// A leader lags when, in lagStrikes spans running, its blocks are lagFactor times further apart than both the
// period allows and the median leader's. A far region delays blocks but does not space them out, and a slow
// network slows the median too. Deposing still takes f+1 complaints, so faulty replicas cannot do it alone.
const (
	lagFactor   = 4
	lagStrikes  = 2
	spanPeriods = 12
)

// pace measures a lane over the time in which its leader owed a block.
type pace struct {
	owing  time.Duration
	blocks int
	// gap is the mean of the last whole span, or 0 before the first.
	gap     time.Duration
	strikes int
}

func (p *pace) gapSoFar() time.Duration { return p.owing / time.Duration(max(1, p.blocks)) }

func (r *Replica) timeLeader(l *lane, elapsed time.Duration) {
	p, period := &l.pace, r.period(l)
	if p.owing += elapsed; p.owing >= spanPeriods*period {
		gap, strikes := p.gapSoFar(), 0
		if gap > lagFactor*period && gap > lagFactor*r.medianGap() {
			strikes = p.strikes + 1
		}
		*p = pace{gap: gap, strikes: strikes}
	}
	// One strike is enough to keep it away: most replicas join the complaints just before their own second.
	l.current.SetSlow(p.strikes > 0)
	if p.strikes >= lagStrikes {
		l.current.Suspect()
	}
}

func (r *Replica) medianGap() time.Duration {
	var gaps []time.Duration
	for _, l := range r.lanes {
		if p := &l.pace; p.gap > 0 {
			gaps = append(gaps, p.gap)
		} else if p.owing > 0 || p.blocks > 0 {
			gaps = append(gaps, p.gapSoFar())
		}
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}
