// Package conformance is the suite that every orderer must pass. It runs a registered protocol in the simulator:
//
//	func TestConformance(t *testing.T) { conformance.Run(t, "myprotocol") }
//
// The suite has a few fixed scenarios. `orthrus check` tries random ones, and Byzantine replicas.
package conformance

import (
	"maps"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Run tests a protocol with its options at their defaults. Each property is a subtest.
func Run(t *testing.T, protocol string) {
	t.Helper()
	RunWith(t, protocol, nil)
}

// RunWith is Run with some of the protocol's options set.
func RunWith(t *testing.T, protocol string, options map[string]string) {
	t.Helper()
	if _, err := orderer.Lookup(protocol); err != nil {
		t.Fatal(err)
	}
	for _, property := range []struct {
		name string
		test func(*testing.T, config.Run)
	}{
		{"agreement", agreement},
		{"exactly-once", exactlyOnce},
		{"progress-after-a-crash", progressAfterACrash},
		{"catch-up", catchUp},
		{"restart", restart},
		{"tiny-epochs", tinyEpochs},
		{"determinism", determinism},
	} {
		t.Run(property.name, func(t *testing.T) {
			t.Parallel()
			run := baseRun(protocol)
			run.Settings.Options = maps.Clone(options)
			property.test(t, run)
		})
	}
}

// baseRun is four replicas under a light, mixed load that is far below what they can order.
func baseRun(protocol string) config.Run {
	run := config.Default()
	run.Settings.Protocol = protocol
	run.Settings.BatchSize, run.Settings.PoolSize, run.Settings.BlockRate = 64, 4096, 20
	run.Settings.EpochLength, run.Settings.EpochWindow = 8, 4
	run.Settings.ViewChangeTimeout, run.Settings.HoldBack = 2*time.Second, 200*time.Millisecond
	run.Workload.Accounts, run.Workload.MultiPayer, run.Workload.Underfunded = 40, 20, 5
	run.Network, run.Rate = config.LAN, 50
	run.Duration, run.Warmup, run.Drain = 8*time.Second, time.Second, 2*time.Minute
	return run
}
