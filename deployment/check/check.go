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

	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Report is what came of one seed.
type Report struct {
	Protocol string
	Seed     uint64
	// Fault is the Search's.
	Fault string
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
	forced := ""
	if r.Fault != "" {
		forced = " --fault " + r.Fault
	}
	return fmt.Sprintf("orthrus check --protocol %s%s --seed %d --verbose", r.Protocol, forced, r.Seed)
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

// Search says what seeds are run against.
type Search struct {
	Protocol orderer.Protocol
	// Fault, if set, is the kind of fault that f replicas have in every seed, in place of those that it would pick.
	Fault string
}

// Seed runs one seed of a search that forces no fault.
func Seed(protocol orderer.Protocol, seed uint64, log zerolog.Logger) Report {
	return Search{Protocol: protocol}.Seed(seed, log)
}

// Sweep runs many seeds of a search that forces no fault.
func Sweep(ctx context.Context, protocol orderer.Protocol, first uint64, count int, found func(Report) bool) {
	Search{Protocol: protocol}.Sweep(ctx, first, count, found)
}

// Validate reports why the search cannot force its fault.
func (s Search) Validate() error {
	switch {
	case s.Fault == "":
		return nil
	case isWeather(s.Fault):
		return fmt.Errorf("fault %s cannot be forced: seeds bring it to correct replicas", s.Fault)
	}
	return fault.Validate(s.Fault, s.Protocol)
}

// Seed runs one seed. The replicas write to log. A panic in one of them is a finding.
func (s Search) Seed(seed uint64, log zerolog.Logger) (report Report) {
	t := newTrial(s, seed)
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
func (s Search) Sweep(ctx context.Context, first uint64, count int, found func(Report) bool) {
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
				report := s.Seed(first+uint64(i), zerolog.Nop())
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
