package sim_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/orthrus/replay"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

func smallRun() config.Run {
	run := config.Default()
	run.Settings.BlockRate, run.Workload.Accounts, run.Workload.Assign = 16, 400, workload.AssignBalanced
	run.Network, run.Rate, run.Duration, run.Warmup = config.LAN, 200, 5*time.Second, 2*time.Second
	return run
}

func newCluster(t testing.TB, run config.Run) *sim.Cluster {
	t.Helper()
	c, err := sim.New(run)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func finish(t testing.TB, c *sim.Cluster) *analysis.Result {
	t.Helper()
	result, err := c.Finish()
	if err != nil {
		t.Fatal(err)
	}
	if !result.OK() {
		t.Fatalf("%s: %q", result.Verdict, result.Findings)
	}
	return result
}

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if math.Abs(got-want) > share*want {
		t.Errorf("%s is %.2f, want %.2f within %v%%", what, got, want, 100*share)
	}
}

func TestASeedGivesItsFiguresAgain(t *testing.T) {
	run := smallRun()
	run.Network, run.BandwidthMbps = config.WAN, 100
	run.Faults = []config.Fault{{Kind: fault.Restart, Count: 1, At: time.Second, For: time.Second}}
	first := finish(t, newCluster(t, run))
	if again := finish(t, newCluster(t, run)); !reflect.DeepEqual(first, again) {
		t.Errorf("one seed gave\n%+v\n%+v", first.Summary, again.Summary)
	}
	run.Seed++
	if other := finish(t, newCluster(t, run)); other.Latency == first.Latency {
		t.Error("another seed gave the same latencies")
	}
	if first.Signatures != "modelled" || first.On != "sim" {
		t.Errorf("the result says on %q with signatures %q", first.On, first.Signatures)
	}
	within(t, "the sum of the stages", first.Stages.Sum(), first.Latency.All.Mean, 0.02)
}

func TestAgreementTakesItsDelays(t *testing.T) {
	run := smallRun()
	run.Network, run.Regions = config.WAN, []string{"paris", "virginia"} // 42 ms apart
	// The far pair have the proposal and a quorum of prepares after one delay. Their votes take a second to come back.
	within(t, "the time to the first delivery", finish(t, newCluster(t, run)).Stages.PartialOrder, 2*42, 0.03)
}

func TestABlockTakesItsTimeOnTheWire(t *testing.T) {
	run := smallRun()
	run.Settings.BlockRate, run.Settings.BatchSize, run.BandwidthMbps = 4, 100, 100
	run.Workload.PayloadBytes, run.Rate = 5000, 600 // more than fits, so every block is full
	const txBytes, copies = 5000 + 185, 3
	wire := 100 * txBytes * copies * 8 / 100e6 * 1000
	within(t, "the time to delivery", finish(t, newCluster(t, run)).Stages.PartialOrder, wire, 0.08)
}

func TestBandwidthAndCoresCapThroughput(t *testing.T) {
	if testing.Short() {
		t.Skip("it saturates four clusters")
	}
	run := smallRun()
	run.Settings.BlockRate, run.SimBundle, run.Duration, run.Drain = 0, 256, 12*time.Second, 0
	run.Warmup = 6 * time.Second

	narrow := run
	narrow.BandwidthMbps, narrow.Rate = 100, 30_000
	// A replica downloads three quarters of all blocks, and half of all that clients send.
	ceiling := 100e6 / 8 / 685 / 0.75
	if got := finish(t, newCluster(t, narrow)).ThroughputTPS; got > ceiling || got < ceiling/3 {
		t.Errorf("%.0f tx/s on links that carry at most %.0f", got, ceiling)
	}

	throughput := func(cores int, signatures string) float64 {
		run.SimCores, run.Settings.Signatures, run.Rate, run.SimBundle = cores, signatures, 150_000, 512
		return finish(t, newCluster(t, run)).ThroughputTPS
	}
	if one, eight, off := throughput(1, "verified"), throughput(8, "verified"), throughput(1, "off"); one > 0.7*eight || one > 0.7*off {
		t.Errorf("%.0f tx/s on one core, %.0f on eight, and %.0f on one without signatures", one, eight, off)
	}
}

func TestBundlesStandForTheirTransactions(t *testing.T) {
	run := smallRun()
	run.Network, run.BandwidthMbps, run.Rate = config.WAN, 100, 3200
	single := finish(t, newCluster(t, run))
	run.SimBundle = 16
	bundled := finish(t, newCluster(t, run))
	within(t, "throughput", bundled.ThroughputTPS, single.ThroughputTPS, 0.05)
	within(t, "mean latency", bundled.Latency.All.Mean, single.Latency.All.Mean, 0.05)
	within(t, "submitted", float64(bundled.Submitted), float64(single.Submitted), 0.01)
}

func TestARestartLosesWhatWasNotSyncedAndNothingOfItWasSent(t *testing.T) {
	run := smallRun()
	run.Storage = config.StorageDisk
	c := newCluster(t, run)
	const syncTime, firstProposal = 100 * time.Millisecond, 250 * time.Millisecond
	c.SetSyncTime(syncTime)
	sent := map[int]time.Duration{}
	c.SetFilter(func(p sim.Packet) sim.Fate {
		if _, ok := p.Message.(*message.Proposal); ok && sent[p.From] == 0 {
			sent[p.From] = p.At
		}
		return sim.Fate{}
	})
	c.At(firstProposal+syncTime/2, func() { c.Restart(1) })
	finish(t, c)
	if at := sent[0]; at < firstProposal+syncTime || at > firstProposal+syncTime+time.Millisecond {
		t.Errorf("a proposal made at %v left at %v", firstProposal, at)
	}
	if sent[1] <= sent[0]+syncTime/4 {
		t.Errorf("a proposal left at %v from a replica that died while storing it", sent[1])
	}
}

func TestModelledSignaturesCatchForgeries(t *testing.T) {
	c := newCluster(t, smallRun())
	draft := c.Workload().Stream(0, 1).Next()
	signed := c.Sign(draft)
	altered := draft
	altered.ReplyTo = 7
	for name, tx := range map[string]*ledger.Tx{
		"unsigned":        ledger.Sign(c.ID(), draft),
		"another cluster": c.SignFor(ledger.ClusterID{1}, draft),
		"altered":         ledger.Assemble(c.ID(), altered, func(i int, _ ledger.TxID) ledger.Witness { return signed.Witnesses[i] }),
	} {
		if got := c.Offer(0, tx.Raw); got != ledger.BadSignature {
			t.Errorf("%s: %v", name, got)
		}
	}
	if got := c.Offer(0, []byte("junk")); got != ledger.Malformed {
		t.Errorf("junk: %v", got)
	}
	if got := c.Offer(0, signed.Raw); got != ledger.Pending {
		t.Errorf("a good transaction: %v", got)
	}
}

func TestBadRunsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*config.Run){
		"unknown protocol":       func(r *config.Run) { r.Settings.Protocol = "paxos" },
		"must divide batch_size": func(r *config.Run) { r.SimBundle = 100 },
		"sim_cores":              func(r *config.Run) { r.SimCores = 0 },
		"no meaning for iss": func(r *config.Run) {
			r.Settings.Protocol, r.Faults = "iss", []config.Fault{{Kind: fault.Spoof, Count: 1}}
		},
	} {
		run := smallRun()
		spoil(&run)
		if _, err := sim.Run(run); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	c := newCluster(t, smallRun())
	c.RunUntil(time.Second)
	c.Inject(0, fault.Fault{Kind: fault.Mute})
	if _, err := c.Finish(); err == nil {
		t.Error("a fault that came too late to take effect gave no error")
	}
}

func newJob(t *testing.T, run config.Run) deployment.Job {
	run.On = "sim"
	return deployment.Job{Run: run, Workload: newCluster(t, run).Workload(), Dir: t.TempDir(), Recorder: analysis.NewRecorder(deployment.Info(run))}
}

func TestACancelledRunKeepsWhatWasMeasured(t *testing.T) {
	run := smallRun()
	run.Duration = time.Hour
	job := newJob(t, run)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	job.Progress = func(p deployment.Progress) {
		if p.Confirmed > 100 {
			cancel()
		}
	}
	if err := (sim.Driver{}).Run(ctx, job); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	if result := job.Recorder.Finish(); result.Confirmed() < 100 || result.Submitted > 1000 {
		t.Errorf("%d confirmed of %d", result.Confirmed(), result.Submitted)
	}
}

func TestAKeptLogReplaysToTheLiveResult(t *testing.T) {
	run := smallRun()
	run.KeepLog, run.Workload.MultiPayer, run.Workload.Underfunded = true, 20, 10
	run.Faults = []config.Fault{{Kind: fault.Restart, Count: 1, At: time.Second, For: time.Second}}
	job := newJob(t, run)
	if err := (sim.Driver{}).Run(t.Context(), job); err != nil {
		t.Fatal(err)
	}
	if files, _ := filepath.Glob(filepath.Join(job.Dir, "replica-*")); len(files) != 6 {
		t.Errorf("want a log and a result from each replica that did not restart, got %q", files)
	}
	log, _ := os.ReadFile(filepath.Join(job.Dir, "replica-0.log.jsonl"))
	live, _ := os.ReadFile(filepath.Join(job.Dir, "replica-0.result.json"))
	result, err := replay.Run(bytes.NewReader(log))
	if err != nil {
		t.Fatal(err)
	}
	var replayed bytes.Buffer
	if err := result.WriteJSON(&replayed); err != nil || !bytes.Equal(replayed.Bytes(), live) || len(result.Receipts) != 1000 {
		t.Errorf("the log gives %d receipts and %d bytes of result, the live state %d bytes: %v", len(result.Receipts), replayed.Len(), len(live), err)
	}
}
