//go:build unix

package local_test

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/local"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

func TestMain(m *testing.M) {
	local.ServeAgent()
	scratch, err := os.MkdirTemp("", "local-test-")
	if err != nil {
		panic(err)
	}
	_ = os.Setenv("TMPDIR", scratch)
	status := m.Run()
	if left, _ := filepath.Glob(filepath.Join(scratch, "orthrus-run-*")); len(left) > 0 {
		println("working folders were left behind:", strings.Join(left, " "))
		status = 1
	}
	_ = os.RemoveAll(scratch)
	os.Exit(status)
}

func shortRun() config.Run {
	r := config.Default()
	r.Workload.Accounts, r.Workload.MultiPayer = 200, 10
	r.Rate, r.Duration, r.Warmup, r.Drain = 100, time.Second, 200*time.Millisecond, time.Minute
	return r
}

type ending struct {
	*analysis.Result
	dir string
	err error
}

// carryOut runs a job, and checks that no replica's process outlives it.
func carryOut(ctx context.Context, t *testing.T, r config.Run, watch func(local.Usage)) ending {
	t.Helper()
	w, err := workload.Load(r.WorkloadSpec(), nil)
	if err != nil {
		t.Fatal(err)
	}
	job := deployment.Job{Run: r, Workload: w, Dir: t.TempDir(), Recorder: analysis.NewRecorder(deployment.Info(r))}
	pids := map[int]bool{}
	err = local.Driver{Watch: func(u local.Usage) {
		if pids[u.PID] = true; watch != nil {
			watch(u)
		}
	}}.Run(ctx, job)
	if err != nil {
		job.Recorder.CutShort(err.Error())
	}
	for pid := range pids {
		if syscall.Kill(pid, 0) == nil {
			t.Errorf("process %d is still there", pid)
		}
	}
	return ending{job.Recorder.Finish(), job.Dir, err}
}

// confirmsAll runs a job that must pass with every scheduled transaction counted, and none left waiting.
func confirmsAll(t *testing.T, r config.Run) ending {
	t.Helper()
	e := carryOut(t.Context(), t, r, nil)
	want := int(r.Rate * r.Duration.Seconds())
	if e.err != nil || e.Verdict != analysis.Pass || e.Submitted != want || e.Unconfirmed != 0 || e.Refused != e.Outcomes["busy"] {
		t.Fatalf("error %v, verdict %s %v, outcomes %v; want %d confirmed", e.err, e.Verdict, e.Findings, e.Outcomes, want)
	}
	return e
}

func TestKeepsLogsAndNoTrails(t *testing.T) {
	t.Parallel()
	r := shortRun()
	r.KeepLog, r.Presign, r.Workload.Underfunded = true, true, 10
	e := confirmsAll(t, r)
	if e.Aborted == 0 || e.CPUPerKTx == 0 || e.PeakRSSMB == 0 {
		t.Errorf("aborted %d, CPU %v, memory %v", e.Aborted, e.CPUPerKTx, e.PeakRSSMB)
	}
	if files, _ := filepath.Glob(filepath.Join(e.dir, "*.*")); len(files) != 2*r.Settings.Replicas {
		t.Fatalf("the folder holds %v", files)
	}
	most := 0
	results, _ := filepath.Glob(filepath.Join(e.dir, "replica-?.result.json"))
	for _, path := range results {
		var live struct{ Receipts map[string]string }
		if content, err := os.ReadFile(path); err != nil || json.Unmarshal(content, &live) != nil {
			t.Fatalf("%s cannot be read: %v", path, err)
		}
		most = max(most, len(live.Receipts))
	}
	if most != e.Confirmed() {
		t.Errorf("the fullest result has %d receipts, want %d", most, e.Confirmed())
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts one more cluster")
	}
}

func TestShipsATraceToABaselineWithSignaturesOff(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	r := shortRun()
	r.Settings.Protocol, r.Settings.Signatures = "iss", "off"
	r.Workload = workload.DefaultSpec()
	r.Workload.File = filepath.Join(t.TempDir(), "a trace.csv")
	if err := os.WriteFile(r.Workload.File, []byte("1,12,40,0.25,0.003\n2,40,7,0.5,0.003\n3,7,12,1,0.003\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	confirmsAll(t, r)
}

func TestEmulatesAWAN(t *testing.T) {
	t.Parallel()
	r := shortRun()
	r.Network = config.WAN
	// Three phases among three of four regions cannot take less.
	if e := confirmsAll(t, r); e.Latency.All.P50 < 150 {
		t.Errorf("the median latency is %v ms", e.Latency.All.P50)
	}
}

func TestSurvivesFaults(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	for _, text := range []string{"crash:1@500ms", "restart:1@500ms+300ms", "equivocate:1@500ms"} {
		t.Run(text, func(t *testing.T) {
			t.Parallel()
			r := shortRun()
			f, err := config.ParseFault(text)
			if err != nil {
				t.Fatal(err)
			}
			r.Faults, r.Duration, r.Settings.ViewChangeTimeout = []config.Fault{f}, 2*time.Second, 1500*time.Millisecond
			wantStopped := 3
			if f.Kind == "restart" {
				wantStopped, r.Duration = 4, 4*time.Second
			}
			if e := confirmsAll(t, r); e.Final.Stopped != wantStopped || f.Kind == "crash" && e.ViewChanges == 0 {
				t.Errorf("%d honest replicas at the end, and %d view changes", e.Final.Stopped, e.ViewChanges)
			}
		})
	}
}

func TestEndsEarlyAndKeepsWhatWasMeasured(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{"cancel": context.Canceled.Error(), "kill": "replica 2 on localhost died"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := shortRun()
			r.Duration = time.Hour
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			e := carryOut(ctx, t, r, func(u local.Usage) {
				switch {
				case u.Replica != 2 || u.Settled < 50:
				case name == "cancel":
					cancel()
				default:
					_ = syscall.Kill(u.PID, syscall.SIGKILL)
				}
			})
			if e.err == nil || !strings.Contains(e.err.Error(), want) || e.Verdict != analysis.Pass || e.Confirmed() == 0 {
				t.Fatalf("error %v, verdict %s %v, outcomes %v", e.err, e.Verdict, e.Findings, e.Outcomes)
			}
		})
	}
}

func TestNamesTheReplicaWhosePortIsTaken(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = taken.Close() }()
	r := shortRun()
	r.FirstPort = taken.Addr().(*net.TCPAddr).Port
	if e := carryOut(t.Context(), t, r, nil); e.err == nil || errors.Is(e.err, context.Canceled) ||
		!strings.Contains(e.err.Error(), "replica ") || !strings.Contains(e.err.Error(), "in use") {
		t.Fatalf("got %v", e.err)
	}
}
