package check_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/deployment/check"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

func TestARegisteredKindIsPickedAndCanBeForced(t *testing.T) {
	// A registered kind changes what seeds pick, so it gets a process of its own.
	const alone, kind = "ORTHRUS_REGISTERED", "fragile"
	if os.Getenv(alone) == "" {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run", "^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), alone+"=1")
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	fault.Register(kind, func(int, replica.Env) fault.Behaviour { return fault.Behaviour{Tick: func() { panic(kind) }} })
	played := func(report check.Report) bool {
		return slices.ContainsFunc(report.Findings, func(finding string) bool { return strings.HasPrefix(finding, "panic: "+kind) })
	}

	picked := false
	check.Sweep(t.Context(), lookup(t, "iss"), 1, 30, func(report check.Report) bool {
		picked = played(report)
		return !picked
	})
	if !picked {
		t.Error("no seed picked it")
	}
	forced := check.Search{Protocol: lookup(t, "iss"), Fault: kind}.Seed(1, zerolog.Nop())
	if !played(forced) || !strings.Contains(forced.Command(), "--fault "+kind) {
		t.Error(forced)
	}
}
