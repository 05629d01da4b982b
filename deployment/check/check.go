// Package check looks for faults in a protocol. Each seed picks a small cluster, its settings, a workload, a
// hostile network and up to f Byzantine replicas, and runs them in the simulator. Then the network heals, and
// the run must converge. A seed always gives the same run.
package check

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Report is what came of one seed.
type Report struct {
	Protocol string
	Seed     uint64
	// Scenario says, a line for each, what the seed picked.
	Scenario []string
	// Findings is empty if the seed passed.
	Findings []string
	// Simulated is the virtual time that the run took, and Settled the transactions that it settled.
	Simulated time.Duration
	Settled   int
}

// Passed reports whether the seed found nothing wrong.
func (r Report) Passed() bool { return len(r.Findings) == 0 }

// Command is the command line that replays the seed, with the replicas' logs.
func (r Report) Command() string {
	return fmt.Sprintf("orthrus check --protocol %s --seed %d --verbose", r.Protocol, r.Seed)
}

// String gives the verdict, the scenario and, after a failure, the findings and the command that replays it.
func (r Report) String() string {
	scenario := "\n  scenario:\n    " + strings.Join(r.Scenario, "\n    ")
	if r.Passed() {
		return fmt.Sprintf("%s, seed %d: passed%s", r.Protocol, r.Seed, scenario)
	}
	findings := strings.ReplaceAll(strings.Join(r.Findings, "\n"), "\n", "\n    ")
	return fmt.Sprintf("%s, seed %d: FAILED%s\n  findings:\n    %s\n  replay: %s", r.Protocol, r.Seed, scenario, findings, r.Command())
}

// Seed runs one seed. The replicas write to log. A panic in one of them is a finding.
func Seed(protocol orderer.Protocol, seed uint64, log zerolog.Logger) (report Report) {
	t := newTrial(protocol, seed)
	defer func() {
		if cause := recover(); cause != nil {
			t.find("panic: %v\n%s", cause, debug.Stack())
		}
		report = t.report
	}()
	t.run(log)
	return report
}

// Sweep runs count seeds from first on, on all cores, and passes each report to found, one at a time and in the
// order of the seeds. It ends early when found returns false, or when the context is cancelled.
func Sweep(ctx context.Context, protocol orderer.Protocol, first uint64, count int, found func(Report) bool) {
	var (
		taken    atomic.Int64
		ended    atomic.Bool
		workers  sync.WaitGroup
		lock     sync.Mutex
		early    = map[uint64]Report{}
		expected = first
	)
	for range min(count, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := taken.Add(1) - 1; i < int64(count) && !ended.Load() && ctx.Err() == nil; i = taken.Add(1) - 1 {
				report := Seed(protocol, first+uint64(i), zerolog.Nop())
				lock.Lock()
				early[report.Seed] = report
				for next, ok := early[expected]; ok && !ended.Load(); next, ok = early[expected] {
					delete(early, expected)
					expected++
					ended.Store(!found(next))
				}
				lock.Unlock()
			}
		})
	}
	workers.Wait()
}
