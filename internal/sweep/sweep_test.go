package sweep_test

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/internal/sweep"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

// queue stands in for a cluster: one server that confirms so many transactions a second.
type queue struct {
	capacity float64
	// after, if set, ends each run.
	after func(deployment.Job) error
	runs  atomic.Int32
}

func (q *queue) Run(_ context.Context, job deployment.Job) error {
	if q.runs.Add(1); q.capacity == 0 {
		return errors.New("no route to the hosts")
	}
	run, free := job.Run, time.Duration(0)
	var receipts []ledger.Receipt
	for i := range int(run.Rate * run.Duration.Seconds()) {
		s := analysis.Sample{Payment: true, Scheduled: time.Duration(float64(i) / run.Rate * float64(time.Second))}
		binary.BigEndian.PutUint64(s.ID[:], uint64(i)+1)
		if free = max(free, s.Scheduled) + time.Duration(float64(time.Second)/q.capacity); free <= run.Duration+run.Drain {
			s.Answered, s.Outcome = free, ledger.Committed
			receipts = append(receipts, ledger.Receipt{ID: s.ID, Outcome: s.Outcome})
		}
		job.Recorder.Sample(s)
	}
	for id := range run.Settings.Replicas {
		job.Recorder.Replica(id, true).Settled(0, receipts)
	}
	if q.after != nil {
		return q.after(job)
	}
	return nil
}

func runSweep(ctx context.Context, t *testing.T, dir string, q *queue, sets string) ([]*analysis.Result, error) {
	t.Helper()
	var e config.Experiment
	for _, set := range strings.Fields("accounts=10 duration=2s " + sets) {
		key, value, _ := strings.Cut(set, "=")
		if err := e.Set("test", key, value); err != nil {
			t.Fatal(err)
		}
	}
	points, _, err := e.Points()
	if err != nil {
		t.Fatal(err)
	}
	folder, err := sweep.OpenFolder(dir, true)
	if err != nil {
		t.Fatal(err)
	}
	drivers := map[string]deployment.Driver{"local": q, config.Simulator: q}
	return (&sweep.Sweep{Points: points, Folder: folder, Drivers: drivers, Workloads: &sweep.Workloads{}, Jobs: 2, Stderr: io.Discard}).Run(ctx)
}

func TestSearchFindsThePeak(t *testing.T) {
	for _, c := range []struct {
		capacity, want float64
		sets           string
	}{
		{300, 300, ""}, {7000, 7000, ""}, {9000, 9000, ""}, {30000, 30000, ""},
		{500, 500, "block_rate=16 batch_size=100"},
		{9000, 1600, "block_rate=16 batch_size=100"},
	} {
		dir, q := t.TempDir(), &queue{capacity: c.capacity}
		results, err := runSweep(t.Context(), t, dir, q, "rate=max "+c.sets)
		found := sweep.Headline(results)
		if err != nil || len(found) != 1 {
			t.Fatalf("%+v: %d results, %v", c, len(found), err)
		}
		if r := found[0]; r.Dir != "orthrus-n4-s0" || r.ThroughputTPS < 0.9*c.want || r.OfferedTPS > 1.02*c.want || len(results) > 6 {
			t.Errorf("%+v: %s confirmed %v of %v tx/s, after %d probes", c, r.Dir, r.ThroughputTPS, r.OfferedTPS, len(results))
		}
		before := q.runs.Load()
		if _, err := runSweep(t.Context(), t, dir, q, "rate=max "+c.sets); err != nil || q.runs.Load() != before {
			t.Errorf("%+v: a finished search ran again: %v", c, err)
		}
	}
}

func TestLatencyIsMeasuredBelowTheMeasuredPeak(t *testing.T) {
	results, err := runSweep(t.Context(), t, t.TempDir(), &queue{capacity: 1000}, "rate=peak block_rate=20 batch_size=100 latency_load=50")
	if err != nil || len(results) != 2 {
		t.Fatalf("%d results, %v", len(results), err)
	}
	peak, latency := results[0], results[1]
	if peak.Purpose != analysis.PurposePeak || peak.OfferedTPS <= 2000 || latency.Purpose != analysis.PurposeLatency || latency.OfferedTPS != 500 {
		t.Errorf("got %+v and %+v", peak.RunInfo, latency.RunInfo)
	}
}

func TestAnInterruptedSweepKeepsItsResultsAndResumes(t *testing.T) {
	const sets = "replicas=4,5,6 rate=100"
	dir := t.TempDir()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	results, err := runSweep(ctx, t, dir, &queue{capacity: 1000, after: func(job deployment.Job) error {
		if job.Run.Settings.Replicas == 5 {
			interrupt()
		}
		return ctx.Err()
	}}, sets)
	saved, loadErr := analysis.Load(dir)
	if err != nil || loadErr != nil || len(results) != 2 || len(saved) != 2 || !saved[0].OK() || saved[1].Incomplete == "" || saved[1].Submitted != 200 {
		t.Fatalf("%d results, %d saved: %v, %v", len(results), len(saved), err, loadErr)
	}

	q := &queue{capacity: 1000}
	if _, err := runSweep(t.Context(), t, dir, q, sets); err != nil || q.runs.Load() != 2 {
		t.Fatalf("resuming took %d runs: %v", q.runs.Load(), err)
	}
	if saved, err = analysis.Load(dir); err != nil || len(saved) != 3 || !saved[1].OK() || saved[1].Dir != "orthrus-n5-s0" {
		t.Errorf("%d saved: %v", len(saved), err)
	}
}

func TestAnotherConfigNeverReplacesAResult(t *testing.T) {
	dir, q := t.TempDir(), &queue{capacity: 1000}
	for _, sets := range []string{"rate=100", "rate=200", "rate=100 pipeline_depth=2", "rate=100 repeat=2"} {
		if _, err := runSweep(t.Context(), t, dir, q, sets); err != nil {
			t.Fatal(err)
		}
	}
	if saved, err := analysis.Load(dir); err != nil || len(saved) != 4 || q.runs.Load() != 4 {
		t.Errorf("%d saved of %d runs: %v", len(saved), q.runs.Load(), err)
	}
	if _, err := sweep.OpenFolder(dir, false); err == nil {
		t.Error("a folder with results was opened without resume")
	}
}

func TestFailures(t *testing.T) {
	q := &queue{capacity: 1000, after: func(job deployment.Job) error {
		if job.Run.Settings.Replicas == 5 {
			panic("broken orderer")
		}
		return nil
	}}
	results, err := runSweep(t.Context(), t, t.TempDir(), q, "on=sim replicas=4,5,6 rate=100")
	if err == nil || !strings.Contains(err.Error(), "orthrus n=5: panic: broken orderer") || len(results) != 3 || results[1].OK() || !results[2].OK() {
		t.Errorf("one simulation's panic gave %d results and %v", len(results), err)
	}

	q, dir := &queue{}, t.TempDir()
	results, err = runSweep(t.Context(), t, dir, q, "replicas=4,5,6 rate=100")
	if left, _ := os.ReadDir(dir); err == nil || q.runs.Load() != 1 || len(results)+len(left) > 0 {
		t.Errorf("a cluster that cannot start was tried %d times, and left %v: %v", q.runs.Load(), left, err)
	}
}

func TestALabelCannotLeaveTheFolder(t *testing.T) {
	dir := t.TempDir()
	results, err := runSweep(t.Context(), t, dir, &queue{capacity: 1000}, "rate=100 label=../../<b>")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(filepath.Join(dir, results[0].Dir, "config.yaml")); err != nil || strings.ContainsAny(results[0].Dir, "/<") {
		t.Errorf("the run is in %q: %v", results[0].Dir, err)
	}
}
