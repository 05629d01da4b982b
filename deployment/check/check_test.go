package check_test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/deployment/check"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

// regressions are seeds that once failed. A change to what a seed picks moves them, so a fault in a
// protocol should also get a test of its own.
var regressions = []struct {
	protocol, forced string
	seed             uint64
	fault            string
}{
	{"rcc", fault.Adversary, 3181, "the checker gave a straggler too little time for the rounds that the others had run ahead"},
	{"mir", "", 5002, "the checker's bound on kept blocks left out the blocks between two checkpoints"},
	{"ladon", "", 1058, "a censor's instances were too short for a view change to end one"},
	{"dqbft", fault.Adversary, 3063, "only one lane adopted a censor's clients, and its leader was faulty too"},
	{"dqbft", "", 1077, "some backups voted for an ordering slot that the others had no room for, and timed its leader out"},
}

func lookup(t testing.TB, name string) orderer.Protocol {
	t.Helper()
	protocol, err := orderer.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return protocol
}

func TestEveryProtocolSurvivesTheFirstSeeds(t *testing.T) {
	seeds := 12
	if testing.Short() {
		seeds = 2
	}
	for _, name := range orderer.Names() {
		t.Run(name, func(t *testing.T) {
			ran := 0
			check.Sweep(t.Context(), lookup(t, name), 1, seeds, func(report check.Report) bool {
				if ran++; !report.Passed() || report.Settled == 0 {
					t.Error(report)
				}
				return true
			})
			if ran != seeds {
				t.Errorf("%d seeds ran, want %d", ran, seeds)
			}
		})
	}
}

func TestRegressions(t *testing.T) {
	for _, r := range regressions {
		t.Run(fmt.Sprint(r.protocol, "/", r.seed), func(t *testing.T) {
			t.Parallel()
			search := check.Search{Protocol: lookup(t, r.protocol), Fault: r.forced}
			if report := search.Seed(r.seed, zerolog.Nop()); !report.Passed() {
				t.Errorf("once, %s. Now:\n%v", r.fault, report)
			}
		})
	}
}

func TestASeedReplaysExactly(t *testing.T) {
	for _, name := range orderer.Names() {
		var logs [2]strings.Builder
		first := check.Seed(lookup(t, name), 7, zerolog.New(&logs[0]))
		second := check.Seed(lookup(t, name), 7, zerolog.New(&logs[1]))
		if !reflect.DeepEqual(first, second) || logs[0].String() != logs[1].String() || logs[0].Len() == 0 {
			t.Errorf("%s gave two different runs, or no log:\n%v\n%v", name, first, second)
		}
	}
}

func TestASweepReportsInOrderAndStopsWhenAsked(t *testing.T) {
	var seeds []uint64
	check.Sweep(t.Context(), lookup(t, "iss"), 5, 1000, func(report check.Report) bool {
		seeds = append(seeds, report.Seed)
		return len(seeds) < 3
	})
	if !slices.Equal(seeds, []uint64{5, 6, 7}) {
		t.Errorf("got seeds %v", seeds)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	check.Sweep(cancelled, lookup(t, "iss"), 1, 1000, func(check.Report) bool {
		t.Error("a cancelled sweep ran a seed")
		return false
	})
}

func TestSeedsCoverEveryMood(t *testing.T) {
	var scenarios []string
	check.Sweep(t.Context(), lookup(t, "mir"), 1, 20, func(report check.Report) bool {
		scenarios = append(scenarios, report.Scenario...)
		return true
	})
	for _, want := range []string{"overloaded:true", "timely:true", ": adversary from", "max_accounts", "loses its disk"} {
		if !slices.ContainsFunc(scenarios, func(line string) bool { return strings.Contains(line, want) }) {
			t.Errorf("no seed has %q", want)
		}
	}
}

func BenchmarkSeed(b *testing.B) {
	protocol := lookup(b, "orthrus")
	for seed := uint64(1); b.Loop(); seed++ {
		check.Seed(protocol, seed, zerolog.Nop())
	}
}
