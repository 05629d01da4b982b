package analysis

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func saved(t *testing.T, root, dir string, seed uint64) *Result {
	info := testInfo()
	info.Dir, info.Seed, info.Faults = dir, seed, []Fault{{Kind: "crash", Count: 1, At: time.Second}}
	r := recorded(info, steadyRun()...).Finish()
	must(t, r.Save(filepath.Join(root, dir)))
	return r
}

func read(t *testing.T, path ...string) []byte {
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return data
}

func TestLoadGivesBackWhatWasSaved(t *testing.T) {
	root := t.TempDir()
	want := []*Result{saved(t, root, "z", 1), saved(t, root, "a", 2)}
	must(t, WriteSummary(root, want))
	want = append(want, saved(t, root, "m", 3)) // saved just before an interruption
	got, err := Load(root, filepath.Join(root, "a"), filepath.Join(root, summaryFile))
	must(t, err)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if _, err := LoadRun(filepath.Join(root, "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a run that was never saved: %v", err)
	}
}

func TestMergedFolderFindsItsRuns(t *testing.T) {
	root := t.TempDir()
	one, two, merged := filepath.Join(root, "one"), filepath.Join(root, "two"), filepath.Join(root, "merged")
	saved(t, one, "run", 1)
	saved(t, two, "run", 2)
	results, err := Load(one, two)
	must(t, errors.Join(err, WriteSummary(merged, results), os.RemoveAll(two)))
	got, err := Load(merged)
	must(t, err)
	if len(got) != 2 || len(got[0].Series) == 0 || got[1].Series != nil || got[1].ThroughputTPS != 10 {
		t.Errorf("want a whole run and a summary, got %+v", got)
	}
	var summary storedSummary
	must(t, json.Unmarshal(read(t, merged, summaryFile), &summary))
	equal(t, "repeats", strings.Join(summary.Repeats[0].Dirs, " "), "../one/run ../two/run")
}

func TestLoadNamesTheProblem(t *testing.T) {
	for content, want := range map[string]string{
		`{"format":"orthrus-summary/1"`:                                           "not an orthrus-summary/1 file",
		`{"format":"orthrus-summary/2"}`:                                          `"orthrus-summary/2"`,
		`{"format":"orthrus-summary/1","runs":[]}`:                                "no runs in",
		`{"format":"orthrus-summary/1","runs":[{}]}`:                              "run 1: the run names no protocol",
		`{"format":"orthrus-summary/1","runs":[{"protocol":"a","verdict":"ok"}]}`: `unknown verdict "ok"`,
	} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, summaryFile), []byte(content), 0o600))
		if _, err := Load(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", content, err, want)
		}
	}
}

func TestSummaryKeepsItsPublishedNames(t *testing.T) {
	root := t.TempDir()
	must(t, WriteSummary(root, []*Result{saved(t, root, "run", 1)}))
	text := string(read(t, root, summaryFile))
	for _, key := range strings.Fields(`format runs dir protocol on replicas network stragglers seed signatures verdict
		offered_tps throughput_tps submitted committed aborted refused unconfirmed latency_ms all payment contract mean p50 p95 p99
		stages_ms send preprocess partial_order global_order reply view_changes cpu_s_per_ktx peak_rss_mb`) {
		if !strings.Contains(text, `"`+key+`":`) {
			t.Errorf("summary.json lacks %q", key)
		}
	}
	header, row, _ := strings.Cut(string(read(t, root, "result-summary.csv")), "\n")
	if !strings.HasPrefix(header, "exp,peers,failures,orderer,leader-policy,batchsize,batchtimeout,batchrate,target-throughput,"+
		"throughput-trunc,latency-avg-trunc,latency-95pctile-trunc,viewchanges-total,") || !strings.HasPrefix(row, "run,4,1,orthrus,,0,0,0,0,10,150,150.") {
		t.Errorf("%s\n%s", header, row)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	for _, text := range []string{"=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "\r\n=1,\"\x1b[2J"} {
		r := &Result{Summary: Summary{Verdict: Verdict(text), Incomplete: text, Findings: []string{text}, RunInfo: RunInfo{
			Dir: text, Protocol: text, Label: text, On: text, Network: text, Signatures: text, Experiment: text,
			Purpose: text, Workload: text, LeaderPolicy: text, Faults: []Fault{{Kind: text, Count: 1}},
		}}}
		rows, err := csv.NewReader(bytes.NewReader(summaryCSV([]*Result{r}))).ReadAll()
		must(t, err)
		for i, cell := range rows[1] {
			if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r") == 0 {
				t.Errorf("column %s holds the formula %q", rows[0][i], cell)
			}
		}
		equal(t, "a latency that is not known", rows[1][slices.Index(rows[0], "latency-avg-trunc")], "")
		var table strings.Builder
		if Table(&table, []*Result{r}); strings.ContainsAny(table.String(), "\x1b\r\t") {
			t.Errorf("control characters reach the terminal: %q", table.String())
		}
	}
}

func TestTable(t *testing.T) {
	run := func(protocol string, seed uint64, tps float64, verdict Verdict) *Result {
		r := recorded(testInfo(), steadyRun()...).Finish()
		r.Protocol, r.Seed, r.ThroughputTPS, r.Verdict, r.Latency.All.LeftOut = protocol, seed, tps, verdict, 3
		return r
	}
	probe, stalled := run("orthrus", 1, 1, Pass), run("iss", 1, 0, NoProgress)
	probe.Probe, stalled.Findings = true, []string{"it stopped"}
	var got strings.Builder
	Table(&got, []*Result{probe, run("orthrus", 1, 1000, Pass), stalled, run("orthrus", 2, 1002, Pass)})
	equal(t, "table", got.String(), `protocol  n  stragglers  runs  offered  tx/s      mean  p99  payment p50  contract p50  left out  view changes  verdict
orthrus   4  0           2     0        1001 ±13  150   150  150          150           6         0             pass
iss       4  0           1     0        0         150   150  150          150           3         0             no-progress

Simulated. Latencies are in ms; "left out" counts the unconfirmed and refused that they omit.
± is the 95% confidence interval over repeats; counts are totals.
run: no-progress: it stopped
`)
}

func TestSaturatedRunShowsNoLatency(t *testing.T) {
	r := recorded(testInfo(), steadyRun()...).Finish()
	r.Purpose = PurposePeak
	equal(t, "row", strings.Join(Comparison([]*Result{r})[1], " "), "orthrus 4 0 0 10.0 - - - - - 0 pass")
}

func sampleFile(t testing.TB, samples []Sample) []byte {
	var file bytes.Buffer
	w := NewSampleWriter(&file)
	for _, s := range samples {
		w.Write(s)
	}
	must(t, w.Flush())
	return file.Bytes()
}

func TestSampleFileCutAnywhere(t *testing.T) {
	want := []Sample{confirmed(2, time.Second, ms), {ID: id(3), Scheduled: -1}, {ID: id(4), Answered: time.Hour, Outcome: ledger.Busy}}
	file := sampleFile(t, want)
	for size := range len(file) + 1 {
		var got []Sample
		must(t, ReadSamples(bytes.NewReader(file[:size]), func(s Sample) { got = append(got, s) }))
		if !slices.Equal(got, want[:max(0, size-len(sampleMagic))/sampleBytes]) {
			t.Fatalf("%d bytes gave %v", size, got)
		}
	}
	if err := ReadSamples(strings.NewReader("id,time\n"), nil); err == nil {
		t.Error("another kind of file was read")
	}
}

func FuzzSamples(f *testing.F) {
	f.Add(sampleFile(f, []Sample{confirmed(1, 3*time.Second, ms), {ID: id(2)}, confirmed(3, 1<<62, 1<<62)}))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := NewRecorder(testInfo())
		_ = ReadSamples(bytes.NewReader(data), r.Sample)
		got := r.Finish()
		equal(t, "submitted", got.Submitted, got.Committed+got.Aborted+got.Refused+got.Unconfirmed)
		_, err := json.Marshal(got.Summary)
		must(t, err)
	})
}

func FuzzStoredResult(f *testing.F) {
	seed, err := json.Marshal(storedResult{resultFormat, &Result{Summary: recorded(testInfo(), steadyRun()...).Finish().Summary}})
	must(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		stored := storedResult{Result: &Result{}}
		if decodeStored(data, resultFormat, &stored) != nil || stored.validate() != nil {
			return
		}
		Table(io.Discard, []*Result{stored.Result})
		rows, err := csv.NewReader(bytes.NewReader(summaryCSV([]*Result{stored.Result}))).ReadAll()
		must(t, err)
		equal(t, "rows", len(rows), 2)
	})
}
