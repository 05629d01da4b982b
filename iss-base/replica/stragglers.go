package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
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
	// timedFor is the last transaction that an idle leader was sent.
	timedFor *bucket.Entry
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

// owesBlock reports whether a leader's pace can be judged now. One that may stay idle is first sent the
// transaction that it is timed for, or a client could make it look slow by sending to the backups alone.
func (r *Replica) owesBlock(l *lane) bool {
	turn := r.orderer.Turn(l.current.Head())
	if !turn.Open || !turn.Optional || turn.Urgent {
		return turn.Open
	}
	oldest := r.pool.Oldest(turn.Buckets)
	if oldest == nil || l.current.CurrentLeader() == r.config.ID {
		return oldest != nil
	}
	if r.dropIfSpoiled(oldest); oldest.Tx == nil || r.mayLackGaps(oldest.Tx) || r.mayLackShare(l, oldest.Tx, r.env.Now()) {
		return false
	}
	if l.pace.timedFor != oldest {
		l.pace.timedFor = oldest
		r.env.Send(l.current.CurrentLeader(), &message.Forward{Txs: []*ledger.Tx{oldest.Tx}})
	}
	return true
}

func (r *Replica) timeLeader(l *lane) {
	p, period, owed := &l.pace, r.period(l), r.owesBlock(l)
	p.owed = p.owed && owed // it may have stopped owing at any time since the last tick
	p.measure(r.env.Now())
	if p.owed = owed; !owed {
		p.silence = 0
		return
	}
	if p.span >= spanPeriods*period {
		gap, allowed := p.gapSoFar(), lagFactor*max(period, r.medianGap())
		p.gap, p.span, p.squares = gap, 0, 0
		if p.excess = max(0, p.excess+gap-allowed); p.excess == 0 {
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
