package conformance

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// wanRun is the paper's set-up at 16 replicas, whose ceiling is 65,536 tx/s.
func wanRun(protocol string) config.Run {
	run := config.Default()
	run.Settings.Protocol, run.Settings.Replicas, run.Settings.BlockRate = protocol, 16, 16
	run.Workload.Accounts, run.Workload.Assign = 2000, workload.AssignBalanced
	run.Network, run.BandwidthMbps, run.SimBundle = config.WAN, 1000, 256
	run.Duration, run.Warmup, run.Drain = 40*time.Second, 10*time.Second, 5*time.Minute
	return run
}

func TestAStragglerSlowsThePaymentsOfISSAndNotOfOrthrus(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	slowdown := func(protocol string) float64 {
		var medians [2]float64
		for stragglers := range medians {
			run := wanRun(protocol)
			run.Rate, run.Settings.Stragglers = 52_000, stragglers
			result, err := sim.Run(run)
			if err != nil || !result.OK() {
				t.Fatal(err, result)
			}
			payments := result.Latency.Payment
			if stragglers == 0 && payments.LeftOut > payments.Count/50 {
				t.Errorf("%s is saturated without a straggler: %+v", protocol, payments)
			}
			medians[stragglers] = payments.P50
			t.Logf("%s, %d stragglers: %+v", protocol, stragglers, payments)
		}
		return medians[1] / medians[0]
	}
	if factor := slowdown("orthrus"); factor > 1.25 {
		t.Errorf("a straggler makes Orthrus's median payment %.2f times as slow, want at most 1.25", factor)
	}
	if factor := slowdown("iss"); factor < 5 {
		t.Errorf("a straggler makes ISS's median payment %.2f times as slow, want at least 5", factor)
	}
}

func TestPaymentsFlowThroughAViewChange(t *testing.T) {
	skipIfShort(t)
	const crashAt, timeout = 9 * time.Second, 10 * time.Second
	for _, crashes := range []int{1, 5} {
		t.Run(fmt.Sprint(crashes, " crashed"), func(t *testing.T) {
			t.Parallel()
			run := wanRun("orthrus")
			run.Rate, run.Duration, run.Warmup, run.Settings.ViewChangeTimeout = 20_000, 32*time.Second, 3*time.Second, timeout
			run.Settings.PoolSize = 16 * run.Settings.BatchSize
			run.Faults = []config.Fault{{Kind: fault.Crash, Count: crashes, At: crashAt}}
			c := start(t, run)
			var payments, contracts [64]int // confirmed in each second
			c.OnAnswer(func(tx *ledger.Tx, _ ledger.Outcome) {
				if second := min(63, c.Now()/time.Second); tx.IsPayment() {
					payments[second]++
				} else {
					contracts[second]++
				}
			})
			result := c.finish()

			offered := run.Rate / float64(run.SimBundle) * run.Workload.Payments / 100
			surviving := offered * float64(16-crashes) / 16
			for second := 3; second < 32; second++ {
				if float64(payments[second]) < surviving/3 {
					t.Errorf("%d payments in second %d, when the other instances get %.0f", payments[second], second, surviving)
				}
			}
			changed := lastViewChange(t, result)
			if contracts[changed-3] != 0 || contracts[changed+3] == 0 || contracts[31] == 0 {
				t.Errorf("contracts should pause until the view change in second %d, and then go on: %v", changed, contracts)
			}
		})
	}
}

func lastViewChange(t *testing.T, result *analysis.Result) (second int) {
	t.Helper()
	if len(result.ViewChangeS) == 0 {
		t.Fatal("no view changed")
	}
	return int(slices.Max(result.ViewChangeS))
}
