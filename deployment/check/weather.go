package check

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// weather is what the network does to packets: each spell applies a filter for a time.
type weather []spell

type spell struct {
	from, until time.Duration
	filter      sim.Filter
}

func (w *weather) add(from, until time.Duration, filter sim.Filter) {
	*w = append(*w, spell{from, until, filter})
}

func (w weather) fate(p sim.Packet) (all sim.Fate) {
	for _, s := range w {
		if p.At >= s.from && p.At < s.until {
			fate := s.filter(p)
			all.Drop, all.Delay = all.Drop || fate.Drop, all.Delay+fate.Delay
		}
	}
	return all
}

func dropIf(drops func(sim.Packet) bool) sim.Filter {
	return func(p sim.Packet) sim.Fate { return sim.Fate{Drop: drops(p)} }
}

// group is a set of replicas and twins.
type group uint64

func (g group) has(replica int) bool { return g>>replica&1 == 1 }

// pickGroup returns about half of the replicas.
func (t *trial) pickGroup() (g group) {
	n := t.config.Settings.Replicas
	for _, id := range t.Perm(n)[:(n+t.IntN(2))/2] {
		g |= 1 << id
	}
	return g
}

func (g group) String() string {
	var members []int
	for id := range 64 {
		if g.has(id) {
			members = append(members, id)
		}
	}
	return fmt.Sprint(members)
}

// A trouble arranges for something to go wrong during a time, and says what.
type trouble func(t *trial, from, until time.Duration) string

var troubles = []trouble{
	(*trial).loss, (*trial).reordering, (*trial).slowReplica, (*trial).split, (*trial).cutOff,
	(*trial).blackout, (*trial).hamperedViewChange, (*trial).loneDecider, (*trial).restartSome, (*trial).restartSome, (*trial).restartAll,
}

func (t *trial) pickWeather() {
	// Links differ for the whole run, so that replicas see the lanes in different interleavings.
	const hosts = 16
	var latency [hosts][hosts]time.Duration
	most := t.timeout / oneOf[time.Duration](t.dice, 25, 50, 200)
	// Rushing replicas can act on a message before the correct ones have it.
	rushing := t.chance(0.6)
	for from := range latency {
		for to := range latency[from] {
			if !rushing || slices.Contains(t.correct, from) && slices.Contains(t.correct, to) {
				latency[from][to] = t.between(time.Millisecond, most)
			}
		}
	}
	t.weather.add(0, math.MaxInt64, func(p sim.Packet) sim.Fate { return sim.Fate{Delay: latency[p.From][p.To]} })
	t.note("links add up to %v (those of Byzantine replicas nothing: %v)", most, rushing)

	if t.timely {
		return
	}
	if t.chance(0.15) {
		t.loseDisk()
	}
	for range 1 + t.IntN(6) {
		from := t.between(0, t.healAt-t.timeout/2)
		until := min(t.healAt, from+t.between(t.timeout/10, 3*t.timeout))
		t.note("%v to %v: %s", from, until, oneOf(t.dice, troubles...)(t, from, until))
	}
}

func (t *trial) loss(from, until time.Duration) string {
	share := oneOf(t.dice, 0.02, 0.1, 0.3, 0.6)
	t.weather.add(from, until, dropIf(func(sim.Packet) bool { return t.chance(share) }))
	return fmt.Sprintf("%v%% of messages are lost", 100*share)
}

func (t *trial) reordering(from, until time.Duration) string {
	most := t.timeout / oneOf[time.Duration](t.dice, 1, 4, 16)
	t.weather.add(from, until, func(sim.Packet) sim.Fate { return sim.Fate{Delay: t.between(0, most)} })
	return fmt.Sprintf("each message is late by up to %v", most)
}

// slowReplica holds messages back, so that they arrive when they are long out of date.
func (t *trial) slowReplica(from, until time.Duration) string {
	id, inbound := t.IntN(t.config.Settings.Replicas), t.chance(0.5)
	t.weather.add(from, until, func(p sim.Packet) sim.Fate {
		if p.From == id || inbound && p.To == id {
			return sim.Fate{Delay: until - p.At}
		}
		return sim.Fate{}
	})
	return fmt.Sprintf("messages from replica %d wait (those to it too: %v)", id, inbound)
}

func (t *trial) split(from, until time.Duration) string {
	side, oneWay := t.pickGroup(), t.chance(0.3)
	t.weather.add(from, until, dropIf(func(p sim.Packet) bool {
		return side.has(p.From) != side.has(p.To) && (!oneWay || side.has(p.From))
	}))
	return fmt.Sprintf("%v cannot reach the rest (one way only: %v)", side, oneWay)
}

func (t *trial) cutOff(from, until time.Duration) string {
	id := t.IntN(t.config.Settings.Replicas)
	t.cluster.At(from, func() { t.cluster.Cut(id) })
	t.cluster.At(until, func() { t.cluster.Heal(id) })
	return fmt.Sprintf("replica %d is cut off, from clients too", id)
}

// The messages of agreement, and those of a view change. One that is listed twice is lost twice as often.
var (
	agreementSteps  = []message.Message{&message.Proposal{}, &message.Vote{}, &message.Report{}, &message.Cert{}, &message.Checkpoint{}}
	viewChangeSteps = []message.Message{
		&message.Complaint{}, &message.Complaint{}, &message.ComplaintCert{}, &message.ViewChange{}, &message.NewView{},
	}
)

// blackout loses one type of message, which strands the protocol halfway through a step.
func (t *trial) blackout(from, until time.Duration) string {
	return t.lose(oneOf(t.dice, slices.Concat(agreementSteps, viewChangeSteps)...), from, until, oneOf(t.dice, t.pickGroup(), 0))
}

// hamperedViewChange stalls every lane for over a timeout, and loses a step of the view changes that follow,
// until after their cause has gone.
func (t *trial) hamperedViewChange(from, _ time.Duration) string {
	from = min(from, t.healAt-2*t.timeout)
	stalled := from + t.between(t.timeout, 3*t.timeout/2)
	until, one := min(t.healAt, stalled+t.between(t.timeout/2, 2*t.timeout)), group(1)<<oneOf(t.dice, t.correct...)
	return fmt.Sprintf("in fact from %v to %v, %s; and until %v, %s", from, stalled, t.lose(&message.Proposal{}, from, stalled, 0),
		until, t.lose(oneOf(t.dice, viewChangeSteps...), from, until, oneOf(t.dice, one, one, t.pickGroup())))
}

func (t *trial) lose(like message.Message, from, until time.Duration, spared group) string {
	lost := reflect.TypeOf(like)
	t.weather.add(from, until, dropIf(func(p sim.Packet) bool { return !spared.has(p.To) && reflect.TypeOf(p.Message) == lost }))
	return fmt.Sprintf("every %s is lost, but for those to %v", lost.Elem().Name(), spared)
}

// loneDecider lets one replica decide a lane's blocks, and makes the others change view without it. Only what
// they carry over from the old view then keeps them in agreement with it.
func (t *trial) loneDecider(from, _ time.Duration) string {
	decider, lane := oneOf(t.dice, t.correct...), t.IntN(t.protocol.Lanes(t.config.Settings))
	var first *message.Ballot
	until := min(t.healAt, from+5*t.timeout/2)
	t.weather.add(from, until, dropIf(func(p sim.Packet) bool {
		switch m := p.Message.(type) {
		case *message.Vote:
			if m.Phase != message.Commit || m.Instance.Lane != lane {
				return false
			}
			if first == nil {
				first = &m.Ballot
			}
			return m.View <= first.View && p.To != decider
		case *message.Cert:
			return m.Instance.Lane == lane && p.From == decider
		case *message.ViewChange:
			return m.Instance.Lane == lane && p.From == decider
		}
		return false
	}))
	return fmt.Sprintf("in lane %d, and until %v, only replica %d hears commits", lane, until, decider)
}

func (t *trial) restartSome(from, until time.Duration) string {
	var some []int
	for _, i := range t.Perm(len(t.correct))[:1+t.IntN(2)] {
		some = append(some, t.correct[i])
	}
	return t.restart(slices.Sorted(slices.Values(some)), from, until)
}

func (t *trial) restartAll(from, until time.Duration) string {
	return t.restart(t.correct, from, until)
}

// restart brings replicas back at the end of the time, or else kills them again and again during it: a
// replica that is back at once meets the rounds that it has just voted in.
func (t *trial) restart(replicas []int, from, until time.Duration) string {
	outage := func(down, up time.Duration) {
		for _, id := range replicas {
			t.cluster.At(down, func() { t.cluster.Crash(id) })
			t.cluster.At(up, func() { t.cluster.Restart(id) })
		}
	}
	if t.chance(0.4) {
		outage(from, until)
		return fmt.Sprintf("replicas %v are down", replicas)
	}
	var times []time.Duration
	for at := from; at < until; at += t.between(t.timeout/20, t.timeout) {
		outage(at, min(until, at+t.between(0, t.timeout/50)))
		times = append(times, at)
	}
	return fmt.Sprintf("replicas %v restart at %v", replicas, times)
}
