package heap

import (
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"
)

// Policy says how large the heap may grow between collections.
type Policy struct {
	// Budget is the size that the heap keeps to for as long as what is live leaves room in it.
	Budget int64
	// Slack keeps a small heap that turns over fast from being collected all the time.
	Slack int64
}

// The policies of a replica and of a load generator.
var (
	Replica = Policy{Budget: 144 << 20, Slack: 32 << 20}
	Load    = Policy{Budget: 512 << 20, Slack: 128 << 20}
)

// leastPercent is the growth that is always allowed, which bounds the collector's share of the time.
const leastPercent = 25

// goal is the size at which to collect next. It sinks slowly: what is live falls at each checkpoint, and memory
// that is given back then must be faulted in again a moment later.
func (p Policy) goal(live, previous int64) int64 {
	wanted := max(live+live*leastPercent/100, min(2*live+p.Slack, p.Budget))
	return max(wanted, min(previous-previous/64, 3*wanted))
}

// The runtime tells of a collection only once it has swept, which in a busy process is too late. So the pacer
// looks for itself: often while the process allocates, and seldom while it is idle.
const (
	busyPeriod, idlePeriod = 50 * time.Millisecond, time.Second
	busyBytes              = 1 << 20
)

func startPacer(policy Policy) (stop func()) {
	before, done := debug.SetGCPercent(100), make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() { pace(policy, done) })
	return func() {
		close(done)
		running.Wait()
		debug.SetGCPercent(before)
	}
}

// pace sets the collector's percentage anew after each collection.
func pace(policy Policy, done <-chan struct{}) {
	const leastLive = 4 << 20 // the runtime multiplies this floor by the percentage too
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	var live, goal, allocated int64
	for period := busyPeriod; ; {
		metrics.Read(samples)
		if now := max(int64(samples[0].Value.Uint64()), leastLive); now != live {
			live, goal = now, policy.goal(now, goal)
			debug.SetGCPercent(int(100 * (goal - live) / live))
		}
		period = min(2*period, idlePeriod)
		if total := int64(samples[1].Value.Uint64()); total-allocated > busyBytes {
			allocated, period = total, busyPeriod
		}
		select {
		case <-time.After(period):
		case <-done:
			return
		}
	}
}
