package sim

import "time"

// resource is something that serves work at a fixed pace: one direction of a host's link, or its cores
// together. Quick work never waits for slow work, but takes its time from it.
type resource struct {
	quickDone, slowDone time.Duration
}

// quick books work that comes at a time, and returns when it is done.
func (r *resource) quick(at, work time.Duration) time.Duration {
	if r.slowDone > at {
		r.slowDone += work
	}
	r.quickDone = max(r.quickDone, at) + work
	return r.quickDone
}

// slow is like quick, for work that queues behind all other.
func (r *resource) slow(at, work time.Duration) time.Duration {
	r.slowDone = max(r.slowDone, r.quickDone, at) + work
	return r.slowDone
}
