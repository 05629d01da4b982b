package conformance

import (
	"fmt"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

func eachProtocol(t *testing.T, test func(t *testing.T, protocol string)) {
	protocols := orderer.Names()
	if testing.Short() {
		protocols = []string{"orthrus"}
	}
	for _, protocol := range protocols {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			test(t, protocol)
		})
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates a large cluster or many runs")
	}
}

func TestConformance(t *testing.T) { eachProtocol(t, Run) }

func TestEverySizeWithAStragglerAndWithCrashes(t *testing.T) {
	skipIfShort(t)
	eachProtocol(t, func(t *testing.T, protocol string) {
		for _, n := range []int{4, 5, 7, 16} {
			for _, trouble := range []string{"none", "straggler", "crashes"} {
				t.Run(fmt.Sprint(n, "/", trouble), func(t *testing.T) {
					run := baseRun(protocol)
					run.Network, run.BandwidthMbps, run.Rate, run.Duration = config.WAN, 1000, 20, 6*time.Second
					run.Settings.Replicas, run.Settings.BlockRate, run.Settings.ViewChangeTimeout = n, 16, 0
					switch trouble {
					case "straggler":
						run.Settings.Stragglers = 1
					case "crashes":
						run.Faults = []config.Fault{{Kind: fault.Crash, Count: run.Settings.Faults(), At: 2 * time.Second}}
					}
					// A view change is how each protocol gets past a crash, and nothing else here may cause one.
					if result := start(t, run).finish(); (result.ViewChanges > 0) != (trouble == "crashes") {
						t.Errorf("%d view changes", result.ViewChanges)
					}
				})
			}
		}
	})
}

func TestOverloadDeposesNoLeader(t *testing.T) {
	eachProtocol(t, func(t *testing.T, protocol string) {
		run := baseRun(protocol)
		run.Settings.BatchSize, run.Settings.PoolSize = 8, 0
		run.Rate, run.Duration = 3*8*run.Settings.BlockRate, 15*time.Second
		result, err := start(t, run).Finish()
		if err != nil {
			t.Fatal(err)
		}
		if !result.OK() || result.ViewChanges > 0 || result.Refused == 0 || result.Unconfirmed > 0 {
			t.Errorf("%s, %d view changes, outcomes %v; want a pass with refusals and no view change", result.Verdict, result.ViewChanges, result.Outcomes)
		}
	})
}
