package heap

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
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
	Replica = Policy{Budget: 176 << 20, Slack: 32 << 20}
	Load    = Policy{Budget: 512 << 20, Slack: 128 << 20}
)

// leastPercent is the growth that is always allowed, which bounds the collector's share of the time.
const leastPercent = 30

// goal is the size at which to collect next. It sinks slowly: what is live falls at each checkpoint, and memory
// that is given back then must be faulted in again a moment later.
func (p Policy) goal(live, previous int64) int64 {
	wanted := max(live+live*leastPercent/100, min(2*live+p.Slack, p.Budget))
	return max(wanted, min(previous-previous/64, 3*wanted))
}

// pacer sets the collector's percentage anew after each collection.
type pacer struct {
	policy Policy

	mu      sync.Mutex
	goal    int64
	stopped bool
}

func startPacer(policy Policy) (stop func()) {
	p, before := &pacer{policy: policy}, debug.SetGCPercent(100)
	p.adjust()
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.stopped = true
		debug.SetGCPercent(before)
	}
}

func (p *pacer) adjust() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped {
		return
	}
	// The runtime multiplies this floor by the percentage too.
	const leastLive = 4 << 20
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	live := max(int64(sample[0].Value.Uint64()), leastLive)
	p.goal = p.policy.goal(live, p.goal)
	debug.SetGCPercent(int(100 * (p.goal - live) / live))
	runtime.AddCleanup(new(*byte), (*pacer).adjust, p)
}
