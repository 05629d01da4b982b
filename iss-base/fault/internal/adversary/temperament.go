package adversary

import "time"

// habit is how often a move is made, and against which replicas. The zero value never makes it.
type habit struct {
	rate    float64
	victims []bool
}

func (a *Adversary) strikes(h habit, peer int) bool { return a.chance(h.rate) && h.victims[peer] }

// habits are the moves on one type of message.
type habits struct {
	// These are for the replica's own messages.
	withhold, alter, delay habit
	// These are for its peers'.
	ignore, relay habit
	// volunteer sends an old or made-up one at a tick.
	volunteer habit
}

// temperament is the rest of what a seed draws. One that did everything at once would be deposed at once, and
// ignored, so most make a few moves only.
type temperament struct {
	// A fickle adversary draws again at lastsUntil.
	fickle     bool
	lastsUntil time.Duration
	lateness   time.Duration
	respell    habit
	// curiosity relays the types of message that are rare, whose code has run least.
	curiosity habit

	// tamper and stuff are the shares of its blocks that it changes, and that it fills with its own transactions.
	tamper, stuff float64
	// selfish makes those push the clients' out.
	selfish    bool
	forward    habit
	txsPerTick int
	taste      taste

	// gap, unless 0, replaces the pace of a correct leader, and burst is how many blocks then come at once.
	gap   time.Duration
	burst uint64
}

func (a *Adversary) drawTemperament() {
	breadth := oneOf(a.dice, 0, 0.05, 0.15, 0.15, 0.4)
	for _, k := range a.kinds {
		// Moves that only add messages cannot cost it the lead, so it makes more of those.
		k.habits = habits{
			withhold: a.drawHabit(breadth), alter: a.drawHabit(breadth), delay: a.drawHabit(breadth),
			ignore: a.drawHabit(breadth / 2), relay: a.drawHabit(2 * breadth), volunteer: a.drawHabit(breadth),
		}
	}
	timeout, period := a.Settings.Timeout(), a.Settings.Period(a.Settings.Replicas)
	a.temperament = temperament{
		fickle:     a.fickle || a.lastsUntil == 0 && a.chance(0.3),
		lastsUntil: a.Env.Now() + timeout*time.Duration(1+a.IntN(4)),
		lateness:   oneOf(a.dice, timeout/8, timeout, 4*timeout),
		respell:    a.drawHabit(0.4),
		curiosity:  a.drawHabit(0.8),
		tamper:     oneOf(a.dice, 0, 0, 0, 0.02, 0.2, 1),
		stuff:      oneOf(a.dice, 0, 0, 0.2, 1, 1),
		selfish:    a.chance(0.3),
		forward:    a.drawHabit(0.3),
		txsPerTick: max(oneOf(a.dice, 1, 2, 4), a.Settings.BatchSize/64),
		taste:      a.drawTaste(),
		gap:        oneOf(a.dice, 0, 0, 0, period/3, period/2, 2*period, timeout*3/4),
		burst:      oneOf[uint64](a.dice, 1, 1, 1, 4),
	}
}

func (a *Adversary) drawHabit(likelihood float64) habit {
	if !a.chance(likelihood) {
		return habit{}
	}
	h := habit{rate: oneOf(a.dice, 0.03, 0.3, 1), victims: make([]bool, a.Settings.Replicas)}
	share := oneOf(a.dice, 0, 0.5, 1, 1)
	for peer := range h.victims {
		h.victims[peer] = a.chance(share)
	}
	h.victims[(a.ID+1+a.IntN(len(h.victims)-1))%len(h.victims)] = true
	return h
}
