package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
)

// agenda is the work that an event has left to do. Callbacks add to it instead of acting, so that neither an
// instance nor the orderer is ever entered twice.
type agenda struct {
	// lanes may have blocks to deliver or fetch.
	lanes []*lane
	// suspects are the orderer's. They are instances, as a lane may have moved on by the time that its turn comes.
	suspects []*pbft.Instance
	// orderChanged says that a deferred proposal may now be acceptable.
	orderChanged bool
	// viewsChanged says that an early message may now be due.
	viewsChanged  bool
	routesChanged bool
}

func (a *agenda) visit(l *lane) {
	if !l.onAgenda {
		l.onAgenda = true
		a.lanes = append(a.lanes, l)
	}
}

// wake visits a lane at a given time, unless an earlier timer will.
func (r *Replica) wake(l *lane, at time.Duration) {
	if now := r.env.Now(); l.wakeAt <= now || at < l.wakeAt {
		l.wakeAt = at
		r.after(at-now, func() { r.agenda.visit(l) })
	}
}

// settle works through the agenda, and then starts whatever the executor can run.
func (r *Replica) settle() {
	for busy := !r.stopped; busy; {
		busy = r.step()
	}
	r.dispatch()
}

// step does one item of the agenda, and reports whether there was one.
func (r *Replica) step() bool {
	a := &r.agenda
	switch {
	case len(a.lanes) > 0:
		l := a.lanes[0]
		a.lanes, l.onAgenda = slices.Delete(a.lanes, 0, 1), false
		r.pump(l)
	case len(a.suspects) > 0:
		in := a.suspects[0]
		a.suspects = a.suspects[1:]
		in.Suspect()
	case a.viewsChanged:
		a.viewsChanged = false
		r.replayEarly()
	case a.orderChanged:
		a.orderChanged = false
		for _, l := range r.lanes {
			if l.deferred {
				l.deferred = false
				a.visit(l)
			}
		}
	case a.routesChanged:
		a.routesChanged = false
		r.reroute()
		r.watchBuckets(r.env.Now())
	default:
		return slices.ContainsFunc(r.led, r.propose)
	}
	return true
}

// reroute finds the lane and the leader of each bucket. One that is between owners keeps its last leader.
func (r *Replica) reroute() {
	leaders := slices.Clone(r.leaders)
	for b := len(leaders); b < len(r.routes); b++ {
		leaders = append(leaders, b%r.settings.Replicas)
	}
	for b := range r.routes {
		r.routes[b] = -1
	}
	r.led = r.led[:0]
	for _, l := range r.lanes {
		if !l.running() {
			continue
		}
		leader := l.current.CurrentLeader()
		if leader == r.config.ID {
			l.leading.petitions = nil // their buckets may have gone to another lane
			r.led = append(r.led, l)
		}
		for _, b := range r.orderer.Turn(l.current.Head()).Buckets {
			r.routes[b], leaders[b] = l.number, leader
		}
	}
	if !slices.Equal(leaders, r.leaders) {
		r.leaders = leaders
		r.env.Route(leaders)
	}
}
