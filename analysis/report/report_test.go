package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/analysis"
)

const hostile = `</td><script>document.title="x"</script><img src=x onerror=alert(1)>&"é世` + "\x00\n$\\"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return data
}

func names(figures []*figure) string {
	var list []string
	for _, f := range figures {
		list = append(list, strings.TrimSuffix(f.Name, "-wan"))
	}
	return strings.Join(list, " ")
}

func TestOnlySupportedFiguresAreDrawn(t *testing.T) {
	calm := func(i *analysis.RunInfo) { i.Stragglers = 0 }
	probe := func(tps float64) *analysis.Result {
		return toyRun("iss", func(i *analysis.RunInfo) { i.Probe, i.RateMax, i.OfferedTPS = true, true, tps })
	}
	diverged := toyRun("iss")
	diverged.Verdict = analysis.Diverged
	for _, c := range []struct {
		results []*analysis.Result
		want    string
	}{
		{nil, ""},
		{[]*analysis.Result{diverged}, ""},
		{[]*analysis.Result{{Summary: toyRun("iss").Summary}}, "stages"},
		{[]*analysis.Result{probe(1000), probe(2000)}, "latency-throughput"},
		{[]*analysis.Result{toyRun("iss", calm)}, "stages latency-distribution over-time"},
		{[]*analysis.Result{toyRun("orthrus"), toyRun("iss")}, "comparison stages latency-distribution timeline over-time"},
		{toyEvaluation(), "scaling payments stages faults undetectable latency-throughput latency-distribution timeline"},
	} {
		if got := names(figuresOf(c.results)); got != c.want {
			t.Errorf("drew %q, want %q", got, c.want)
		}
	}
}

func TestSimulatedAndMeasuredRunsNeverShareAFigure(t *testing.T) {
	figures := figuresOf([]*analysis.Result{toyRun("iss"), toyRun("orthrus", func(i *analysis.RunInfo) { i.On, i.Replicas = "local", 8 })})
	for _, f := range figures {
		if footer := f.Footer(); !strings.HasPrefix(footer, "Simulated: WAN, 4 replicas") && !strings.HasPrefix(footer, "Measured on one machine: WAN, 8 replicas") {
			t.Errorf("%s: %s", f.Name, footer)
		}
	}
	if len(figures) != 8 {
		t.Errorf("drew %s", names(figures))
	}
}

func TestCurvesOwnUpToWhatTheyLeaveOut(t *testing.T) {
	small, large := toyRun("iss"), toyRun("iss", func(i *analysis.RunInfo) { i.Replicas = 8 })
	large.Latency.All.LeftOut = large.Latency.All.Count
	if f := figuresOf([]*analysis.Result{small, large})[0]; !strings.Contains(f.Footer(), "* iss, 1 straggler: up to 50% left out") {
		t.Errorf("%s: %s", f.Name, f.Footer())
	}
	large.Incomplete = "interrupted"
	if drawn := names(figuresOf([]*analysis.Result{small, large})); strings.Contains(drawn, "scaling") {
		t.Errorf("a run that was cut short is a point in %s", drawn)
	}
}

func TestDifferentConfigsAreNotAveraged(t *testing.T) {
	figures := figuresOf([]*analysis.Result{toyRun("iss"), toyRun("iss", func(i *analysis.RunInfo) { i.BatchSize = 1 })})
	if legend := figures[len(figures)-1].chart.Legend; len(legend) != 2 || legend[1].Name != "iss #2" || legend[0].Style == legend[1].Style {
		t.Errorf("legend %+v", legend)
	}
}

func TestFilesAreValidWhateverTheRunsHold(t *testing.T) {
	stalled := analysis.NewRecorder(toyRun("iss").RunInfo)
	stalled.Sample(analysis.Sample{Scheduled: 3e9})
	dir := t.TempDir()
	must(t, Write(dir, []*analysis.Result{stalled.Finish(), toyRun("orthrus", func(i *analysis.RunInfo) { i.Label, i.Workload = hostile, hostile })}))
	svgs, _ := filepath.Glob(filepath.Join(dir, "figures", "*.svg"))
	if len(svgs) < 4 {
		t.Fatalf("figures: %q", svgs)
	}
	for _, path := range svgs {
		base := strings.TrimSuffix(path, ".svg")
		if _, err := png.DecodeConfig(bytes.NewReader(read(t, base+".png"))); err != nil || !bytes.HasPrefix(read(t, base+".pdf"), []byte("%PDF")) {
			t.Errorf("%s: a bad PNG or PDF: %v", base, err)
		}
		svg := read(t, path)
		if !bytes.Contains(svg, []byte(">Simulated: ")) || bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("<script")) {
			t.Errorf("%s lacks its source, or holds NaN or markup", path)
		}
		must(t, xml.Unmarshal(svg, new(struct{})))
	}
	if page := string(read(t, dir, "report.html")); strings.Contains(page, "<script") || !strings.Contains(page, "nothing was confirmed") {
		t.Error("the page holds a user's markup, or hides a failed run")
	}
	if text := string(read(t, dir, "claims.md")); !strings.Contains(text, "| Throughput against ISS's | 9.5× |  |  | at least 7.8× | not run | needs paper-wan |") {
		t.Error(text)
	}

	own := filepath.Join(dir, "figures", "mine.svg")
	must(t, errors.Join(os.WriteFile(own, nil, 0o600), Write(dir, nil)))
	if left, _ := filepath.Glob(filepath.Join(dir, "figures", "[a-z]*")); !slices.Equal(left, []string{own}) {
		t.Errorf("after a report of no runs, figures/ holds %q", left)
	}
}
