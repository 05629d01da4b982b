package analysis

import (
	"math"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

const ms = time.Millisecond

func testInfo() RunInfo {
	return RunInfo{Dir: "run", Protocol: "orthrus", On: "sim", Replicas: 4, Warmup: 2 * time.Second, Duration: 10 * time.Second}
}

func id(n int) ledger.TxID { return trail.IDOfKey(uint64(n)) }

func txs(numbers ...int) []*ledger.Tx {
	var list []*ledger.Tx
	for _, n := range numbers {
		list = append(list, &ledger.Tx{ID: id(n)})
	}
	return list
}

func receipt(n int, outcome ledger.Outcome) []ledger.Receipt {
	return []ledger.Receipt{{ID: id(n), Outcome: outcome}}
}

func confirmed(n int, scheduled, latency time.Duration) Sample {
	return Sample{ID: id(n), Payment: n%2 == 0, Scheduled: scheduled, Answered: scheduled + latency, Outcome: ledger.Committed}
}

func soundTotals() ledger.Totals {
	return ledger.Totals{Supply: ledger.Amount{100}, Balances: ledger.Amount{90}, Objects: ledger.Amount{10}, Holdings: [32]byte{1}}
}

// steadyRun is a correct run of 100 transactions, 10 a second, a block each.
// Their stages take 10, 20, 30, 40 and 50 ms; replica k lags by k ms.
// It returns each replica's events, then the client's.
func steadyRun() []func(*Recorder) {
	var parts []func(*Recorder)
	for k := range 4 {
		parts = append(parts, func(r *Recorder) {
			o, lag := r.Replica(k, true), time.Duration(k)*ms
			for n := range 100 {
				at, b := time.Duration(n)*100*ms, trail.BlockID{Lane: n % 4, SN: uint64(n / 4)}
				if k == b.Lane {
					o.Proposed(at+30*ms, b, txs(n), []time.Duration{at + 10*ms})
				}
				o.Delivered(at+60*ms+lag, b, uint64(n), [32]byte{byte(n)}, txs(n))
				o.Ordered(at+100*ms+lag, b)
				o.Settled(at+100*ms+lag, receipt(n, ledger.Committed))
			}
			o.Checkpointed(10*time.Second, 1, [32]byte{7}, soundTotals())
			o.Stopped(11*time.Second, soundTotals())
		})
	}
	return append(parts, func(r *Recorder) {
		for n := range 100 {
			r.Sample(confirmed(n, time.Duration(n)*100*ms, 150*ms))
		}
	})
}

func recorded(info RunInfo, parts ...func(*Recorder)) *Recorder {
	r := NewRecorder(info)
	for _, part := range parts {
		part(r)
	}
	return r
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= want/500) {
		t.Errorf("%s = %v, want about %v", what, got, want)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
