package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestGoal(t *testing.T) {
	policy := Policy{Budget: 2000, Slack: 300}
	for name, c := range map[string]struct{ live, previous, want int64 }{
		"a small heap gets slack":        {100, 0, 500},
		"a larger one keeps to budget":   {1200, 500, 2000},
		"one that cannot is not starved": {3000, 2000, 3750},
		"the goal sinks slowly":          {1000, 3200, 3150},
		"but not after the load is gone": {100, 3200, 1500},
	} {
		if got := policy.goal(c.live, c.previous); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestPacerFollowsTheHeapUntilItStops(t *testing.T) {
	percent := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	before := percent()
	stop := startPacer(Policy{Budget: 32 << 20, Slack: 16 << 20})
	live := untouched(128 << 20)
	for tries := 0; percent() > leastPercent; tries++ {
		if tries == 1000 {
			t.Fatalf("far over its budget, the heap may still grow by %d%%", percent())
		}
		runtime.GC()
		time.Sleep(time.Millisecond)
	}
	runtime.KeepAlive(live)
	stop()
	if runtime.GC(); percent() != before {
		t.Errorf("the percentage is %d, and was %d", percent(), before)
	}
}
