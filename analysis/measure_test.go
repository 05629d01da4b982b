package analysis

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

func TestSteadyRun(t *testing.T) {
	r := recorded(testInfo(), steadyRun()...)
	r.Usage(0, time.Second, 50e6)
	r.Usage(1, 2*time.Second, 120e6)
	got := r.Finish()
	equal(t, "verdict", got.Verdict, Pass)
	equal(t, "notes", len(got.Notes), 0)
	equal(t, "throughput", got.ThroughputTPS, 10)
	equal(t, "committed", got.Committed, 100)
	equal(t, "mean", got.Latency.All.Mean, 150)
	equal(t, "payments", got.Latency.Payment.Count, 40)
	equal(t, "stages", got.Stages, Stages{10, 20, 30, 40, 50})
	equal(t, "CPU", got.CPUPerKTx, 30)
	equal(t, "RSS", got.PeakRSSMB, 120)
	equal(t, "final", got.Final, Final{Stopped: 4, Converged: true})
	equal(t, "first block", got.Blocks[1], BlockSpan{Rank: 20, Txs: 1, ProposedS: 2.03, DeliveredS: 2.06, OrderedS: 2.1})
}

func TestOrderOfSourcesDoesNotMatter(t *testing.T) {
	want := recorded(testInfo(), steadyRun()...).Finish()
	random := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		parts := steadyRun()
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		if got := recorded(testInfo(), parts...).Finish(); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v\nwant %+v", got.Summary, want.Summary)
		}
	}
}

func TestBundleScalesCountsAndRatesButNotTimes(t *testing.T) {
	info := testInfo()
	info.Bundle = 8
	got := recorded(info, steadyRun()...).Finish()
	equal(t, "submitted", got.Submitted, 800)
	equal(t, "throughput", got.ThroughputTPS, 80)
	equal(t, "series", got.Series[5].ThroughputTPS.All, 80)
	equal(t, "histogram", got.Histograms.All[0].Count, 640)
	equal(t, "mean", got.Latency.All.Mean, 150)
}

func TestStalledSecondsAreZerosAndStuckTransactionsAreCounted(t *testing.T) {
	r := NewRecorder(testInfo())
	r.LoadStarted(time.Minute)
	r.Sample(confirmed(0, time.Minute, 9*time.Second)) // warm-up: its confirmation counts, its latency does not
	for n := 1; n <= 100; n++ {
		r.Sample(confirmed(n, 62*time.Second, time.Duration(n)*ms))
	}
	r.Sample(confirmed(100, 62*time.Second, time.Hour)) // a repeat
	for n, outcome := range []ledger.Outcome{ledger.Pending, ledger.OutcomeUnknown, ledger.Busy, ledger.LedgerFull} {
		r.Sample(Sample{ID: id(200 + n), Scheduled: 69 * time.Second, Answered: 69 * time.Second, Outcome: outcome})
	}
	r.Sample(Sample{ID: id(300), Scheduled: 61 * time.Second, Answered: 71 * time.Second, Outcome: ledger.InsufficientFunds})
	got := r.Finish()
	equal(t, "counts", [5]int{got.Submitted, got.Committed, got.Aborted, got.Refused, got.Unconfirmed}, [5]int{106, 101, 1, 2, 2})
	equal(t, "throughput", got.ThroughputTPS, 101.0/8)
	equal(t, "left out", [3]int{got.Latency.All.LeftOut, got.Latency.Payment.LeftOut, got.Latency.Contract.LeftOut}, [3]int{4, 0, 4})
	equal(t, "mean", got.Latency.All.Mean, 50.5)
	near(t, "p50", got.Latency.All.P50, 50)
	near(t, "p95", got.Latency.All.P95, 95)
	near(t, "p99", got.Latency.All.P99, 99)
	equal(t, "busy step", got.Series[4].ThroughputTPS, ByClass[float64]{200, 100, 100})
	equal(t, "stalled step", got.Series[10], Point{TimeS: 5, Waiting: 2})
}

func TestRunCutShortIsMeasuredUpToItsEnd(t *testing.T) {
	for _, warmup := range []time.Duration{2 * time.Second, 30 * time.Second} {
		info := testInfo()
		info.Warmup, info.Duration = warmup, time.Minute
		r := recorded(info, steadyRun()...)
		r.CutShort("interrupted")
		got := r.Finish()
		if got.ThroughputTPS < 9.8 || got.ThroughputTPS > 10 || got.Verdict != Pass || got.OK() {
			t.Errorf("warm-up %s: %+v", warmup, got.Summary)
		}
	}
}

func TestFewBurstsAreNoted(t *testing.T) {
	info := testInfo()
	info.Stragglers = 1
	equal(t, "notes on a steady run", len(recorded(info, steadyRun()...).Finish().Notes), 0)
	r := NewRecorder(info)
	r.Sample(confirmed(1, 3*time.Second, 5*time.Second))
	if notes := fmt.Sprint(r.Finish().Notes); !strings.Contains(notes, "bursts up to 5.0 s apart") {
		t.Error(notes)
	}
}

func TestViewChangeCountsOnce(t *testing.T) {
	r := NewRecorder(testInfo())
	for k := range 3 {
		r.Replica(k, true).ViewChanged(time.Duration(5-k)*time.Second, 0, 1, 1, 2)
	}
	r.Replica(0, true).ViewChanged(6*time.Second, 1, 1, 1, 2)
	r.Replica(3, false).ViewChanged(time.Second, 0, 0, 9, 3)
	equal(t, "view changes", fmt.Sprint(r.Finish().ViewChangeS), "[3 6]")
}

func TestStagesFollowTheBlockThatSettlementWaitedFor(t *testing.T) {
	info := testInfo()
	info.Warmup = 0
	r := NewRecorder(info)
	o := r.Replica(0, true)
	carry := func(leader trail.Observer, lane int, arrived, proposed, delivered time.Duration) {
		leader.Proposed(proposed, trail.BlockID{Lane: lane}, txs(1), []time.Duration{arrived})
		if delivered > 0 {
			o.Delivered(delivered, trail.BlockID{Lane: lane}, 1, [32]byte{}, txs(1))
		}
	}
	carry(o, 0, 1*ms, 2*ms, 3*ms)                      // its first leg
	carry(o, 1, 1*ms, 2*ms, 0)                         // lost in a view change
	carry(r.Replica(2, false), 2, 10*ms, 30*ms, 60*ms) // its last leg
	carry(o, 3, 90*ms, 95*ms, 120*ms)                  // a repeat, after it settled
	o.Settled(100*ms, receipt(1, ledger.Committed))
	r.Sample(confirmed(1, 0, 150*ms))
	equal(t, "stages", r.Finish().Stages, Stages{10, 20, 30, 40, 50})

	r.Sample(confirmed(2, 0, time.Second)) // in no trail
	got := r.Finish()
	equal(t, "stages with a gap", got.Stages.Sum(), 150)
	if !strings.Contains(fmt.Sprint(got.Notes), "trace 1 of 2") {
		t.Errorf("the gap is hidden: %q", got.Notes)
	}
}

func TestEstimate(t *testing.T) {
	var runs []*Result
	for _, tps := range []float64{10, 12, 14, 16, 18} {
		runs = append(runs, &Result{Summary: Summary{ThroughputTPS: tps}})
	}
	got := Metric(Throughput).Over(runs)
	equal(t, "mean", got.Mean, 14)
	near(t, "interval", got.CI95, 3.926)
	equal(t, "latency of nothing", Metric(MeanLatency).Over(runs).String(), "-")
	near(t, "t for 13", student975(13), 2.160)
	near(t, "t for 30", student975(30), 2.042)
}

func TestTableKeepsEveryKeyApart(t *testing.T) {
	var table txTable
	for round := range 2 {
		for i := range uint32(20000) {
			if round == 1 {
				i = i * 7919 % 20000
			}
			if got := table.number(uint64(i) << 40); got != i {
				t.Fatalf("round %d: key %d has number %d", round, i, got)
			}
		}
	}
}

// BenchmarkRecorder feeds a whole run, and reports time and memory a transaction.
func BenchmarkRecorder(b *testing.B) {
	const batch = 4000
	for _, size := range []struct{ replicas, blocks int }{{4, 2500}, {128, 100}} {
		b.Run(fmt.Sprintf("%d replicas, %d transactions", size.replicas, size.blocks*batch), func(b *testing.B) {
			list, arrived, receipts := txs(make([]int, batch)...), make([]time.Duration, batch), make([]ledger.Receipt, batch)
			var r *Recorder
			for b.Loop() {
				r = NewRecorder(RunInfo{Replicas: size.replicas, Duration: time.Minute})
				for sn := range size.blocks {
					at, block := time.Duration(sn)*ms, trail.BlockID{SN: uint64(sn)}
					for i, tx := range list {
						tx.ID, arrived[i] = id(sn*batch+i), at
						receipts[i] = ledger.Receipt{ID: tx.ID, Outcome: ledger.Committed}
					}
					r.Replica(0, true).Proposed(at, block, list, arrived)
					for k := range size.replicas {
						r.Replica(k, true).Delivered(at+ms, block, 0, [32]byte{}, list)
						r.Replica(k, true).Settled(at+ms, receipts)
					}
					for i := range batch {
						r.Sample(confirmed(sn*batch+i, at, 2*ms))
					}
				}
				if got := r.Finish(); got.Verdict != Pass {
					b.Fatal(got.Findings)
				}
			}
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.HeapAlloc)/float64(r.txs.size), "B/tx")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(r.txs.size), "ns/tx")
		})
	}
}
