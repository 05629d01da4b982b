package escrow_test

import (
	"bytes"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"weak"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

// Most tests here hold for the baselines' executor too, when one instance has all the transactions.
func forBothExecutors(t *testing.T, test func(*testing.T, func(execution.Config) execution.Executor)) {
	t.Run("escrow", func(t *testing.T) { test(t, escrow.New) })
	t.Run("serial", func(t *testing.T) { test(t, execution.NewSerial) })
}

// round appends and executes a block of each instance that covers all the earlier rounds. Instance 0 has the transactions.
func round(e execution.Executor, instances int, sn uint64, txs ...*ledger.Tx) execution.Effects {
	for instance := range instances {
		e.Append(&execution.Block{Instance: instance, SN: sn, Rank: sn + 1, State: slices.Repeat([]uint64{sn}, instances), Txs: txs})
		txs = nil
	}
	return execution.Drain(e)
}

func snapshotAt(e execution.Executor, lastRank uint64) []byte {
	e.Checkpoint(lastRank, lastRank)
	return execution.Drain(e).Snapshots[0].State
}

func TestLookupAnswersResends(t *testing.T) {
	forBothExecutors(t, func(t *testing.T, newExecutor func(execution.Config) execution.Executor) {
		cfg := funded(1, 2, 5)
		cfg.NonceWindow = 10
		paid, overdraft, rival := pay(1, debit(0, 0, 2)), pay(1, debit(0, 1, 9)), pay(1, debit(0, 0, 3))
		check := func(e execution.Executor, want map[*ledger.Tx]ledger.Outcome) {
			t.Helper()
			for tx, outcome := range want {
				if got := e.Lookup(tx); got != (execution.Standing{Outcome: outcome}) {
					t.Errorf("%+v: got %+v, want %s", tx.Debits, got, outcome)
				}
			}
		}
		e := newExecutor(cfg)
		if receipts := round(e, 1, 0, paid, overdraft, rival, paid).Receipts; len(receipts) != 2 {
			t.Errorf("receipts %+v", receipts)
		}
		check(e, map[*ledger.Tx]ledger.Outcome{
			paid: ledger.Committed, overdraft: ledger.InsufficientFunds, rival: ledger.NonceReused,
			pay(1, debit(0, 11, 1)): ledger.Pending, pay(1, debit(0, 12, 1)): ledger.NonceTooFar,
			pay(1, debit(1, 0, 1), debit(0, 1, 1)): ledger.NonceReused,
		})

		restored := newExecutor(cfg)
		if _, err := restored.Restore(snapshotAt(e, 1)); err != nil {
			t.Fatal(err)
		}
		check(restored, map[*ledger.Tx]ledger.Outcome{
			paid: ledger.Committed, overdraft: ledger.InsufficientFunds, rival: ledger.OutcomeUnknown,
		})
		if got := restored.Account(account(0)); got != (execution.Account{Balance: ledger.NewAmount(3), NextNonce: 2}) {
			t.Errorf("the payer is %+v", got)
		}
	})
}

func TestAForgottenTransactionIsNotRefused(t *testing.T) {
	forBothExecutors(t, func(t *testing.T, newExecutor func(execution.Config) execution.Executor) {
		cfg := funded(1, 1, 0)
		var txs []*ledger.Tx
		for nonce := range uint64(1025) {
			txs = append(txs, pay(0, debit(0, nonce, 0)))
		}
		e, restored := newExecutor(cfg), newExecutor(cfg)
		round(e, 1, 0, txs...)
		if _, err := restored.Restore(snapshotAt(e, 1)); err != nil {
			t.Fatal(err)
		}
		if oldest, kept := restored.Lookup(txs[0]), restored.Lookup(txs[1]); oldest.Outcome != ledger.OutcomeUnknown || kept.Outcome != ledger.Committed {
			t.Errorf("the oldest is %+v and the next %+v", oldest, kept)
		}
	})
}

// With one transaction a block and fresh cuts, nothing is left that tells the two executors apart.
func TestTheSerialExecutorKeepsTheSameLedger(t *testing.T) {
	for seed := range uint64(20) {
		cfg, log := randomLog(seed, 1, 60, false)
		parallel, serial := escrow.New(cfg), execution.NewSerial(cfg)
		var sn uint64
		for _, b := range log {
			for _, tx := range b.Txs {
				if got, want := round(serial, 1, sn, tx).Receipts, round(parallel, 1, sn, tx).Receipts; !slices.Equal(got, want) {
					t.Fatalf("seed %d: receipts %+v, want %+v", seed, got, want)
				}
				sn++
			}
			snapshot := snapshotAt(serial, sn)
			serial = execution.NewSerial(cfg)
			if _, err := serial.Restore(snapshot); err != nil || !bytes.Equal(snapshotAt(serial, sn), snapshot) {
				t.Fatalf("seed %d: restoring changed the snapshot; error %v", seed, err)
			}
		}
		if serial.Totals() != parallel.Totals() {
			t.Fatalf("seed %d: totals %+v, want %+v", seed, serial.Totals(), parallel.Totals())
		}
	}
}

func TestInstancesRunAtOnceAndPaymentsPassARunningGlog(t *testing.T) {
	e := escrow.New(funded(2, 2, 5))
	e.Append(&execution.Block{Instance: 0, Rank: 1, Txs: []*ledger.Tx{deposit(0, debit(0, 0, 1))}})
	e.Append(&execution.Block{Instance: 1, Rank: 1})
	tasks := []execution.Task{e.Next(), e.Next()}
	if slices.Contains(tasks, nil) {
		t.Fatal("the second instance waits for the first")
	}
	for _, task := range tasks {
		task.Run()
		e.Finish(task)
	}
	glog := e.Next()
	e.Append(&execution.Block{Instance: 1, SN: 1, Rank: 2, State: []uint64{0, 1}, Txs: []*ledger.Tx{pay(0, debit(1, 0, 1))}})
	e.Append(&execution.Block{Instance: 1, SN: 2, Rank: 3, State: []uint64{1, 2}})
	if effects := execution.Drain(e); len(effects.Receipts) != 1 || len(effects.Executed) != 1 {
		t.Fatalf("only the block whose bar is above the contract should wait: %+v", effects)
	}
	glog.Run()
	e.Finish(glog)
	if effects := execution.Drain(e); len(effects.Executed) != 1 {
		t.Fatalf("after the glog: %+v", effects)
	}
}

func TestBlocksOutOfPlaceAreIgnoredAndRanksDoNotWrap(t *testing.T) {
	e := escrow.New(funded(1, 1, 5))
	first, second := &execution.Block{Rank: math.MaxUint64}, &execution.Block{SN: 1, Rank: math.MaxUint64}
	for _, b := range []*execution.Block{{Instance: -1}, {Instance: 1}, {SN: 7}, first, first, second} {
		e.Append(b)
	}
	e.Checkpoint(1, math.MaxUint64)
	effects := execution.Drain(e)
	if !slices.Equal(effects.Ordered, []*execution.Block{first, second}) {
		t.Errorf("ordered %+v", effects.Ordered)
	}
	if _, err := escrow.New(funded(1, 1, 5)).Restore(effects.Snapshots[0].State); err != nil {
		t.Error(err)
	}
}

func TestOldBlocksAreFreedAndSnapshotsStopGrowing(t *testing.T) {
	forBothExecutors(t, func(t *testing.T, newExecutor func(execution.Config) execution.Executor) {
		const instances = 3
		e := newExecutor(funded(instances, 2*instances, 1<<40))
		var raws []weak.Pointer[byte]
		var sizes []int
		for sn := range uint64(3000) {
			txs := []*ledger.Tx{pay(1, debit(0, sn, 1)), deposit(0, debit(instances, sn, 1))}
			raws = append(raws, weak.Make(&txs[0].Raw[0]), weak.Make(&txs[1].Raw[0]))
			round(e, instances, sn, txs...)
			if sn%1000 == 999 {
				sizes = append(sizes, len(snapshotAt(e, sn+1)))
			}
		}
		if sizes[2] != sizes[0] {
			t.Errorf("snapshot sizes %v", sizes)
		}
		runtime.GC()
		if i := slices.IndexFunc(raws, func(raw weak.Pointer[byte]) bool { return raw.Value() != nil }); i >= 0 {
			t.Errorf("transaction %d of %d is still held", i, len(raws))
		}
		runtime.KeepAlive(e)
	})
}

func TestRestoreRefusesAForeignOrDamagedSnapshot(t *testing.T) {
	forBothExecutors(t, func(t *testing.T, newExecutor func(execution.Config) execution.Executor) {
		cfg := funded(2, 2, 5)
		source, target := newExecutor(cfg), newExecutor(cfg)
		round(source, 2, 0, pay(1, debit(0, 0, 1)), pay(1, debit(0, 5, 1), debit(1, 0, 1)), deposit(0, debit(0, 1, 1)))
		snapshot, before := snapshotAt(source, 1), target.Totals()
		for n := range snapshot {
			if _, err := target.Restore(snapshot[:n]); err == nil || target.Totals() != before {
				t.Fatalf("%d of %d bytes: error %v, totals %+v", n, len(snapshot), err, target.Totals())
			}
		}
		cfg.Cluster[0]++
		if _, err := newExecutor(cfg).Restore(snapshot); err == nil || !strings.Contains(err.Error(), "another cluster") {
			t.Errorf("got %v", err)
		}
	})
}

// FuzzRestore wants no snapshot to panic an executor, then or later.
func FuzzRestore(f *testing.F) {
	cfg, log := randomLog(3, 2, 12, false)
	executors := []func(execution.Config) execution.Executor{escrow.New, execution.NewSerial}
	for _, newExecutor := range executors {
		e := newExecutor(cfg)
		for _, b := range log[:6] {
			e.Append(b)
		}
		f.Add(snapshotAt(e, 3))
	}
	f.Fuzz(func(t *testing.T, snapshot []byte) {
		for _, newExecutor := range executors {
			e := newExecutor(cfg)
			if _, err := e.Restore(snapshot); err != nil {
				continue
			}
			for _, b := range log {
				e.Append(b)
			}
			if len(snapshotAt(e, 100)) == 0 {
				t.Error("the next snapshot is empty")
			}
		}
	})
}

// Credits are booked when a balance is read, when very many wait, or else only when they are covered.
func TestCreditsCountOnceHoweverTheyAreBooked(t *testing.T) {
	for _, c := range []struct {
		credits uint64
		read    bool
	}{{5, false}, {5, true}, {9000, false}} {
		e := escrow.New(funded(2, 2, 10_000))
		for sn := range uint64(2) {
			var txs []*ledger.Tx
			for i := range c.credits / (1 + 8*sn) {
				txs = append(txs, pay(1, debit(0, sn*c.credits+i, 1)))
			}
			e.Append(&execution.Block{Instance: 0, SN: sn, Rank: sn + 1, Txs: txs})
			execution.Drain(e)
			if !c.read {
				continue
			}
			if got := e.Account(account(1)).Balance; got.Uint64() != 10_000+c.credits {
				t.Errorf("%+v: the payee has %s", c, got.Dec())
			}
		}
		// The cut covers the first block only.
		covered := 10_000 + c.credits
		e.Append(&execution.Block{Instance: 1, Rank: 3, State: []uint64{1, 0}, Txs: []*ledger.Tx{
			pay(0, debit(1, 0, covered+1)), pay(0, debit(1, 1, covered)),
		}})
		receipts := execution.Drain(e).Receipts
		if len(receipts) != 2 || receipts[0].Outcome != ledger.InsufficientFunds || receipts[1].Outcome != ledger.Committed {
			t.Errorf("%+v: receipts %+v", c, receipts)
		}
		if got := e.Account(account(1)).Balance; got.Uint64() != c.credits/9 {
			t.Errorf("%+v: the payee is left with %s", c, got.Dec())
		}
	}
}

func TestASnapshotWithAnOddSpellingOpensAndHeals(t *testing.T) {
	cfg, open := funded(2, 2, 5), pay(0, debit(0, 0, 1), debit(1, 0, 1))
	odd := *open
	odd.Raw = slices.Concat(open.Raw[:1], []byte{open.Raw[1] | 0x80, 0}, open.Raw[2:])
	e, misled, healed := escrow.New(cfg), escrow.New(cfg), escrow.New(cfg)
	round(e, 2, 0, open)
	round(misled, 2, 0, &odd)
	if _, err := healed.Restore(snapshotAt(misled, 1)); err != nil {
		t.Fatal(err)
	}
	round(e, 2, 1)
	round(healed, 2, 1)
	if !bytes.Equal(snapshotAt(healed, 2), snapshotAt(e, 2)) {
		t.Error("the next snapshot differs")
	}
}
