package analysis

import (
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

const late = 11 * time.Second

func stoppedWith(change func(*ledger.Totals)) func(*Recorder) {
	return func(r *Recorder) {
		totals := soundTotals()
		change(&totals)
		r.Replica(1, true).Stopped(late, totals)
	}
}

func ordered(r *Recorder, replica int, sns ...uint64) {
	for _, sn := range sns {
		r.Replica(replica, true).Ordered(late, trail.BlockID{Epoch: 1, SN: sn})
	}
}

func TestEachCheckFires(t *testing.T) {
	for _, c := range []struct {
		name, finding string
		fault         func(*Recorder)
	}{
		{"another digest", "(epoch 0, lane 0, sn 0) differs", func(r *Recorder) {
			r.Replica(1, true).Delivered(late, trail.BlockID{}, 0, [32]byte{9}, txs(0))
		}},
		{"another rank", "(epoch 0, lane 0, sn 0) differs", func(r *Recorder) {
			r.Replica(1, true).Delivered(late, trail.BlockID{}, 5, [32]byte{}, txs(0))
		}},
		{"blocks swapped", "global order differs", func(r *Recorder) { ordered(r, 0, 1, 2); ordered(r, 1, 2, 1) }},
		{"block skipped", "global order differs", func(r *Recorder) { ordered(r, 0, 1, 2, 3); ordered(r, 1, 1, 3) }},
		{"block ordered twice", "global order differs", func(r *Recorder) { ordered(r, 0, 1, 2, 1) }},
		{"order after resuming", "global order differs", func(r *Recorder) {
			r.Replica(1, true).Resumed(late, 1)
			ordered(r, 1, 3, 2)
			ordered(r, 0, 1, 2, 3)
		}},
		{"another receipt", "is committed at replica 0 but insufficient-funds at replica 1", func(r *Recorder) {
			r.Replica(0, true).Settled(late, receipt(500, ledger.Committed))
			r.Replica(1, true).Settled(late, receipt(500, ledger.InsufficientFunds))
		}},
		{"settled twice", "replica 2 settled transaction 0500000000000000 twice", func(r *Recorder) {
			r.Replica(2, true).Settled(late, receipt(5, ledger.Committed))
		}},
		{"settled twice after resuming", "twice", func(r *Recorder) {
			r.Replica(2, true).Resumed(late, 0)
			r.Replica(2, true).Settled(late, append(receipt(5, ledger.Committed), receipt(5, ledger.Committed)...))
		}},
		{"another checkpoint", "checkpoint 1 differs", func(r *Recorder) {
			r.Replica(1, true).Checkpointed(late, 1, [32]byte{8}, soundTotals())
		}},
		{"money lost at a checkpoint", "not conserved at replica 1 at checkpoint 2", func(r *Recorder) {
			r.Replica(1, true).Checkpointed(late, 2, [32]byte{}, ledger.Totals{Supply: ledger.Amount{100}})
		}},
		{"money made", "not conserved at replica 1 at the end", stoppedWith(func(t *ledger.Totals) { t.Balances[0]++ })},
		{"supply changed", "the supply is 101", stoppedWith(func(t *ledger.Totals) { t.Balances[0]++; t.Supply[0]++ })},
		{"overdraft", "overdraft", stoppedWith(func(t *ledger.Totals) { t.Overflow = true })},
		{"overdraft that sums to the supply", "overdraft", stoppedWith(func(t *ledger.Totals) {
			t.Balances.SetAllOne()
			t.Objects[0] = 101
		})},
		{"refund skipped", "5 in escrow", stoppedWith(func(t *ledger.Totals) { t.Balances[0] -= 5; t.Escrowed[0] = 5 })},
		{"other holdings", "settled the same 100 transactions", stoppedWith(func(t *ledger.Totals) { t.Holdings[0]++ })},
		{"confirmed but never settled", "no honest replica settled it", func(r *Recorder) { r.Sample(confirmed(500, 0, ms)) }},
		{"confirmed by a liar's word", "no honest replica settled it", func(r *Recorder) {
			r.Replica(4, false).Settled(0, receipt(500, ledger.Committed))
			r.Sample(confirmed(500, 0, ms))
		}},
		{"confirmed with another outcome", "is committed, but it is contract-failed", func(r *Recorder) {
			r.Replica(0, true).Settled(late, receipt(500, ledger.ContractFailed))
			r.Sample(confirmed(500, 0, ms))
		}},
		{"confirmed in two ways", "both as committed and as nonce-used", func(r *Recorder) { r.Sample(Sample{ID: id(1), Outcome: ledger.NonceUsed}) }},
		{"wrongly refused", "is nonce-reused, but it is committed", func(r *Recorder) {
			r.Replica(0, true).Settled(late, receipt(500, ledger.Committed))
			r.Sample(Sample{ID: id(500), Outcome: ledger.NonceReused})
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := recorded(testInfo(), append(steadyRun(), c.fault)...).Finish()
			if got.Verdict != Diverged || !strings.Contains(got.Findings[0], c.finding) {
				t.Errorf("%s with %q, want a finding of %q", got.Verdict, got.Findings, c.finding)
			}
		})
	}
}

func TestWhatIsNotDivergence(t *testing.T) {
	for name, event := range map[string]func(*Recorder){
		"a faulty replica says anything": func(r *Recorder) {
			o := r.Replica(4, false)
			o.Delivered(late, trail.BlockID{}, 9, [32]byte{9}, nil)
			o.Settled(late, receipt(1, ledger.NonceUsed))
			o.Stopped(late, ledger.Totals{Overflow: true})
		},
		"a restart repeats blocks and receipts": func(r *Recorder) {
			o := r.Replica(1, true)
			o.Resumed(late, 0)
			o.Ordered(late, trail.BlockID{Lane: 1})
			o.Ordered(late, trail.BlockID{Lane: 2})
			o.Settled(late, receipt(1, ledger.Committed))
			stoppedWith(func(t *ledger.Totals) { t.Holdings[0]++ })(r)
		},
		"one replica is ahead": func(r *Recorder) {
			ordered(r, 1, 1, 2)
			r.Replica(1, true).Settled(late, receipt(500, ledger.Committed))
			stoppedWith(func(t *ledger.Totals) { t.Holdings[0]++ })(r)
		},
	} {
		if got := recorded(testInfo(), append(steadyRun(), event)...).Finish(); got.Verdict != Pass {
			t.Errorf("%s: %s, %q", name, got.Verdict, got.Findings)
		}
	}
}

func TestLostTrailsExcuseOnlyWhatTheyCouldHold(t *testing.T) {
	for _, c := range []struct {
		killed   int
		answered time.Duration
		want     Verdict
	}{{1, 6 * time.Second, Diverged}, {2, 4 * time.Second, Diverged}, {2, 6 * time.Second, Pass}} {
		r := NewRecorder(testInfo())
		for k := range 4 {
			r.Replica(k, true).Ordered(5*time.Second, trail.BlockID{})
			if k >= c.killed {
				r.Replica(k, true).Stopped(late, soundTotals())
			}
		}
		r.Sample(confirmed(1, 0, c.answered))
		got := r.Finish()
		if got.Verdict != c.want || strings.Contains(strings.Join(got.Notes, ""), "not audited") != (c.want == Pass) {
			t.Errorf("%+v: %s, %q, %q", c, got.Verdict, got.Findings, got.Notes)
		}
	}
}

func TestFinalShowsWhatHealingLeftUndone(t *testing.T) {
	got := recorded(testInfo(), append(steadyRun(), func(r *Recorder) {
		r.Replica(1, true).Settled(late, receipt(500, ledger.Committed))
	}, stoppedWith(func(t *ledger.Totals) { t.Balances[0]--; t.Escrowed[0], t.Open, t.Holdings[0] = 1, 1, 2 }))...).Finish()
	equal(t, "verdict", got.Verdict, Pass)
	equal(t, "final", got.Final, Final{Stopped: 4, Open: 1, Escrowed: true})
}

func TestFindingsAreBounded(t *testing.T) {
	got := recorded(testInfo(), append(steadyRun(), steadyRun()[0])...).Finish()
	if all := strings.Join(got.Findings, "\n"); len(got.Findings) > 2*findingsKept || !strings.Contains(all, "and 97 more") {
		t.Error(all)
	}
}

func TestProgress(t *testing.T) {
	// 600 transactions are sent over 60 s. answerAt says when each is confirmed, in seconds.
	const neverS = -1
	until := func(limit float64, at func(float64) float64) func(float64) float64 {
		return func(sent float64) float64 {
			if at(sent) > limit {
				return neverS
			}
			return at(sent)
		}
	}
	promptly := func(sent float64) float64 { return sent + 0.1 }
	for _, c := range []struct {
		name     string
		timeout  time.Duration
		answerAt func(sentS float64) float64
		want     Verdict
	}{
		{"nothing confirmed", time.Hour, func(float64) float64 { return neverS }, NoProgress},
		{"stopped for good", 10 * time.Second, until(20, promptly), NoProgress},
		{"a view change is still due", 10 * time.Second, until(58, promptly), Pass},
		{"overload", time.Second, until(70, func(sent float64) float64 { return 3 * sent }), Pass},
		{"a straggler's cycle", time.Second, until(70, func(sent float64) float64 { return float64(int(sent/25)+1) * 25 }), Pass},
		{"an idle drain", time.Second, promptly, Pass},
	} {
		info := testInfo()
		info.Duration, info.ViewChangeTimeout = time.Minute, c.timeout
		r := NewRecorder(info)
		for n := range 600 {
			s := Sample{ID: id(n), Scheduled: time.Duration(n) * 100 * ms}
			if at := c.answerAt(s.Scheduled.Seconds()); at != neverS {
				s.Answered, s.Outcome = time.Duration(at*1e9), ledger.Committed
				r.Replica(0, true).Settled(s.Answered, receipt(n, s.Outcome))
			}
			r.Sample(s)
		}
		r.Replica(0, true).Stopped(70*time.Second, soundTotals())
		if got := r.Finish(); got.Verdict != c.want || (len(got.Findings) == 0) != (c.want == Pass) {
			t.Errorf("%s: %s, %q", c.name, got.Verdict, got.Findings)
		}
	}
}
