package claims

import (
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
)

type result = analysis.Result

func run(protocol string, n int, tps, latencyMS float64, changes ...func(*result)) *result {
	r := &result{}
	r.RunInfo = analysis.RunInfo{Experiment: "paper-wan", Network: "wan", On: "sim", Protocol: protocol, Replicas: n, Stragglers: 1}
	r.Verdict, r.ThroughputTPS, r.Latency.All = analysis.Pass, tps, analysis.Latency{Mean: latencyMS, Count: 900}
	for _, change := range changes {
		change(r)
	}
	return r
}

func rowOf(t *testing.T, setting, claim string, results ...*result) Row {
	t.Helper()
	for _, row := range Judge(results) {
		if strings.HasSuffix(row.Setting, setting) && strings.HasPrefix(row.Claim, claim) {
			return row
		}
	}
	t.Fatalf("no claim %q in %q", claim, setting)
	return Row{}
}

func TestStatus(t *testing.T) {
	const faster, sooner = "Throughput against ISS", "Latency below ISS"
	leftOut := func(r *result) { r.Latency.All.LeftOut = 100 }
	purpose := func(p string) func(*result) { return func(r *result) { r.Purpose = p } }
	orthrus := run("orthrus", 128, 58000, 20)
	for _, c := range []struct {
		name, claim string
		results     []*result
		want        string
	}{
		{"the paper's values", faster, []*result{orthrus, run("iss", 128, 6300, 64)}, "holds|9.2×|"},
		{"a smaller gain", faster, []*result{orthrus, run("iss", 128, 14500, 64)}, "weaker|4.0×|"},
		{"a slight gain", faster, []*result{orthrus, run("iss", 128, 29000, 64)}, "does not hold|2.0×|"},
		{"a stalled baseline", faster, []*result{orthrus, run("iss", 128, 0, 0)}, "inconclusive|no figure|"},
		{"no baseline", faster, []*result{orthrus}, "not run||"},
		{"a variant is not the baseline", faster, []*result{orthrus, run("iss", 128, 1, 1, func(r *result) { r.Label = "x" })}, "not run||"},
		{"a diverged run", faster, []*result{orthrus, run("iss", 128, 1, 1, func(r *result) { r.Verdict = analysis.Diverged })}, "not run||"},
		{"a run cut short", faster, []*result{orthrus, run("iss", 128, 1, 1, func(r *result) { r.Incomplete = "x" })}, "not run||"},
		{"simulated against measured", faster, []*result{orthrus, run("iss", 128, 1, 1, func(r *result) { r.On = "aws" })}, "not run||"},
		{"the largest size with both", faster, []*result{
			run("orthrus", 8, 1, 1), run("iss", 8, 1, 1), run("orthrus", 32, 90, 1), run("iss", 32, 10, 1), orthrus,
		}, "holds|9.0×|at n=32, below 128"},
		{"latency", sooner, []*result{orthrus, run("iss", 128, 6300, 64)}, "holds|68.8%|"},
		{"latency is not read at the peak", sooner, []*result{
			run("orthrus", 128, 1, 999, purpose("peak")), run("orthrus", 128, 1, 10, purpose("latency")), run("iss", 128, 1, 100, purpose("latency")),
		}, "holds|90.0%|"},
		{"ours leaves much out", sooner, []*result{run("orthrus", 128, 1, 1, leftOut), run("iss", 128, 1, 100)}, "inconclusive|99.0%|"},
		{"the baseline leaves much out", sooner, []*result{orthrus, run("iss", 128, 1, 10, leftOut)}, "inconclusive|-100.0%|"},
		{"and loses anyway", sooner, []*result{orthrus, run("iss", 128, 1, 100, leftOut)}, "holds|80.0%|"},
		{"a loss", "Throughput that Orthrus loses", []*result{orthrus, run("orthrus", 128, 116000, 1, func(r *result) { r.Stragglers = 0 })}, "does not hold|50.0%|"},
	} {
		row := rowOf(t, "WAN, n=128, 1 straggler", c.claim, c.results...)
		if got := string(row.Status) + "|" + row.Ours + "|" + row.Size; got != c.want {
			t.Errorf("%s: %q, want %q", c.name, got, c.want)
		}
	}
}

func TestDefaultsAreShownButNotJudged(t *testing.T) {
	row := rowOf(t, "WAN, n=128, 1 straggler", "Throughput against ISS",
		run("orthrus", 128, 10, 1), run("iss", 128, 10, 1), run("orthrus", 128, 100, 1, func(r *result) { r.Label = "defaults" }))
	if row.Status != Fails || row.Defaults != "10.0×" || row.Rule != "at least 7.8×" {
		t.Errorf("%+v", row)
	}
}

func TestPaymentsAndStages(t *testing.T) {
	share := func(percent float64) func(*result) {
		return func(r *result) { r.Experiment, r.Payments = "paper-payments", percent }
	}
	results := []*result{run("orthrus", 16, 100, 100, share(0)), run("orthrus", 16, 120, 40, share(100)), run("iss", 16, 1, 1, func(r *result) {
		r.Experiment, r.StagesCount, r.Stages = "paper-breakdown", 1, analysis.Stages{Send: 1000, GlobalOrder: 9000}
	})}
	for claim, want := range map[string]string{
		"Throughput gained": "holds 20.0%", "Latency saved": "holds 60.0%", "Time that ISS": "does not hold 9.0 s", "Share of ISS": "holds 90.0%",
	} {
		if row := rowOf(t, "n=16, 1 straggler", claim, results...); string(row.Status)+" "+row.Ours != want {
			t.Errorf("%+v, want %s", row, want)
		}
	}
}

func TestCrash(t *testing.T) {
	r := run("orthrus", 16, 1, 1)
	r.Experiment, r.Stragglers, r.Warmup = "paper-faults", 0, 4*time.Second
	r.Faults, r.ViewChangeS = []analysis.Fault{{Kind: "crash", Count: 1, At: 9 * time.Second}}, []float64{19.5, 30}
	for step := range 80 {
		p := analysis.Point{TimeS: float64(step) / 2}
		p.ThroughputTPS.All, p.LatencyMS.All = 100, 10
		if p.TimeS >= 9 && p.TimeS < 26 {
			p.ThroughputTPS.All, p.LatencyMS.All = 30, 11
		}
		r.Series = append(r.Series, p)
	}
	for claim, want := range map[string]string{
		"Throughput kept": "does not hold 30.0%", "Rise in latency": "holds 10.0%", "View change": "holds 19.5 s", "Throughput steady": "does not hold 26.0 s",
	} {
		if row := rowOf(t, "1 crash at 9 s", claim, r); string(row.Status)+" "+row.Ours != want {
			t.Errorf("%+v, want %s", row, want)
		}
	}
	r.ViewChangeS = nil
	if row := rowOf(t, "1 crash at 9 s", "Throughput steady", r); row.Status != Inconclusive {
		t.Errorf("with no view change: %+v", row)
	}
}
