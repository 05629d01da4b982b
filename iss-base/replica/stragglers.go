package replica

import (
	"slices"
	"time"
)

// A leader is judged by the gap between blocks that a transaction meets, which weighs each gap by its length.
// So a burst of blocks does not make up for the silence before it.
//
// It lags in a span when that gap is lagFactor times both the period and the median leader's. A far region delays
// blocks but does not space them out, and a slow network slows the median too. It is suspected on lagStrikes such
// spans, unless better ones in between have made up for them. Deposing still takes f+1 complaints, so faulty
// replicas cannot do it alone.
const (
	lagFactor   = 4
	lagStrikes  = 2
	spanPeriods = 12
)

// pace measures a lane over the time in which its leader owed a block.
type pace struct {
	// owed says that the leader has owed a block since at, and silence for how long before that it has sent none.
	owed        bool
	at, silence time.Duration
	// span is the time measured, and squares the sum of the squares of its gaps, in seconds.
	span    time.Duration
	squares float64
	// gap is that of the last whole span, or 0 before the first. Excess is by how much spans have lagged, less
	// what later ones have made up.
	gap, excess time.Duration
	strikes     int
}

func (p *pace) measure(now time.Duration) {
	if elapsed := now - p.at; p.owed {
		p.squares += (2*p.silence + elapsed).Seconds() * elapsed.Seconds()
		p.silence, p.span = p.silence+elapsed, p.span+elapsed
	}
	p.at = now
}

func (p *pace) delivered(now time.Duration) {
	p.measure(now)
	p.silence = 0
}

func (p *pace) gapSoFar() time.Duration {
	return time.Duration(p.squares / p.span.Seconds() * float64(time.Second))
}

func (r *Replica) timeLeader(l *lane, owed bool) {
	p, period := &l.pace, r.period(l)
	p.owed = p.owed && owed // it may have stopped owing at any time since the last tick
	p.measure(r.env.Now())
	if p.owed = owed; !owed {
		return
	}
	if p.span >= spanPeriods*period {
		gap, allowed := p.gapSoFar(), lagFactor*max(period, r.medianGap())
		p.gap, p.span, p.squares = gap, 0, 0
		if p.excess = min(max(0, p.excess+gap-allowed), allowed); p.excess == 0 {
			p.strikes = 0
		} else if gap > allowed {
			p.strikes++
		}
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
		} else if p.span > 0 {
			gaps = append(gaps, p.gapSoFar())
		}
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}
