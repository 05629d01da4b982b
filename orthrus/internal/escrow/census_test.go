package escrow_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

func restoredFrom(t *testing.T, e, blank execution.Executor, lastRank uint64) execution.Executor {
	t.Helper()
	if _, err := blank.Restore(snapshotAt(e, lastRank)); err != nil {
		t.Fatal(err)
	}
	return blank
}

func TestAFullLedgerRefusesOnlyWhatAddsToIt(t *testing.T) {
	forBothExecutors(t, func(t *testing.T, newExecutor func(execution.Config) execution.Executor) {
		cfg := funded(2, 2, 9)
		cfg.MaxAccounts, cfg.NonceWindow = 5, 10
		e := newExecutor(cfg)
		one := ledger.NewAmount(1)
		twice := assemble(ledger.Draft{
			Debits:  []ledger.Debit{debit(0, 0, 2)},
			Credits: []ledger.Credit{{Account: account(3), Amount: one}, {Account: account(3), Amount: one}},
		})
		if got := e.(execution.Census).NewAccounts(twice); got != 1 {
			t.Errorf("a payee named twice counts as %d", got)
		}
		round(e, 2, 0, twice, deposit(0, debit(0, 1, 1)), pay(0, debit(4, 0, 0)))
		expect := assemble(ledger.Draft{Debits: []ledger.Debit{debit(0, 2, 0)}, Ops: []ledger.Op{{Object: object(1), Kind: ledger.OpExpect}}})
		check := func(e execution.Executor) {
			t.Helper()
			if got := e.(execution.Census).Accounts(); got != 5 {
				t.Errorf("%d accounts, want 5", got)
			}
			for name, c := range map[string]struct {
				tx   *ledger.Tx
				want ledger.Outcome
			}{
				"a resend":              {twice, ledger.Committed},
				"an idle genesis payee": {pay(1, debit(0, 2, 1)), ledger.Pending},
				"a created payee":       {pay(3, debit(4, 1, 1)), ledger.Pending},
				"a credit of nothing":   {pay(9, debit(0, 2, 0)), ledger.Pending},
				"a created object":      {deposit(0, debit(0, 2, 1)), ledger.Pending},
				"an object only read":   {expect, ledger.Pending},
				"a new payee":           {pay(9, debit(0, 2, 1)), ledger.LedgerFull},
				"a new payer":           {pay(0, debit(9, 0, 0)), ledger.LedgerFull},
				"a new object":          {deposit(1, debit(0, 2, 1)), ledger.LedgerFull},
				"a far nonce too":       {pay(9, debit(0, 99, 1)), ledger.LedgerFull},
			} {
				if got := e.Lookup(c.tx).Outcome; got != c.want {
					t.Errorf("%s: got %s, want %s", name, got, c.want)
				}
			}
		}
		check(e)
		check(restoredFrom(t, e, newExecutor(cfg), 1))
	})
}

func TestAPayeeExistsBeforeItsCreditIsBooked(t *testing.T) {
	e := escrow.New(funded(2, 1, 9))
	round(e, 2, 0, pay(3, debit(0, 0, 1)))
	if got := e.(execution.Census).NewAccounts(pay(3, debit(0, 1, 1))); got != 0 {
		t.Errorf("%d new accounts", got)
	}
}

func TestNonceGapsAreBoundedOverAllAccounts(t *testing.T) {
	forBothExecutors(t, func(t *testing.T, newExecutor func(execution.Config) execution.Executor) {
		const payers = ledger.MaxDebits
		cfg := funded(1, payers, 0)
		e := newExecutor(cfg)
		for sn := range uint64(execution.MaxNonceGaps / payers) {
			tx := &ledger.Tx{}
			for n := range payers {
				tx.Debits = append(tx.Debits, debit(n, 4*sn+4, 0))
			}
			if got := e.Lookup(tx).Outcome; got != ledger.Pending {
				t.Fatalf("round %d is %s", sn, got)
			}
			round(e, 1, sn, tx)
		}
		e = restoredFrom(t, e, newExecutor(cfg), execution.MaxNonceGaps/payers)
		for nonce, want := range []ledger.Outcome{ledger.Pending, ledger.NonceTooFar, ledger.NonceTooFar, ledger.Pending} {
			if got := e.Lookup(pay(0, debit(0, uint64(nonce), 0))).Outcome; got != want {
				t.Errorf("nonce %d: got %s, want %s", nonce, got, want)
			}
		}
		round(e, 1, execution.MaxNonceGaps/payers, pay(0, debit(0, 5, 0)), pay(0, debit(0, 6, 0)), pay(0, debit(0, 7, 0)))
		if gaps, got := e.(execution.Census).NonceGaps(), e.Lookup(pay(0, debit(0, 2, 0))).Outcome; gaps != execution.MaxNonceGaps-1 || got != ledger.Pending {
			t.Errorf("with a gap closed there are %d, and a new one is %s", gaps, got)
		}
	})
}

func TestTheCensusDependsOnTheBlocksAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cfg, log := drawLog(t, false)
		cfg.MaxAccounts = testAccounts
		want := runModel(cfg, log, nil)
		r := drawReplica(t, cfg, log, 0)
		r.checkpoints = drawEpochs(t, cfg, log)
		r.run()
		checkCensus(t, r.Executor.(execution.Census), want, func(tx *ledger.Tx, opener int) bool {
			return want.verdictsIn(tx, want.verdicts[tx.ID][opener].in.cut) == 0
		})

		snapshot, restored := r.effects.Snapshots[len(r.effects.Snapshots)-1], escrow.New(cfg)
		if _, err := restored.Restore(snapshot.State); err != nil {
			t.Fatal(err)
		}
		want = runModel(cfg, log, &snapshot.Seq)
		checkCensus(t, restored.(execution.Census), want, func(tx *ledger.Tx, _ int) bool {
			return len(want.verdicts[tx.ID]) == 1
		})
	})
}

func checkCensus(t *rapid.T, census execution.Census, want *model, opened func(tx *ledger.Tx, opener int) bool) {
	for opener := range want.cfg.Instances {
		for debtor := range want.cfg.Instances {
			units := 0
			for id, tx := range want.txs {
				if _, decided := want.verdicts[id][opener]; decided && opened(tx, opener) && slices.Contains(want.owing(tx), debtor) {
					units += execution.OwedUnits(tx)
				}
			}
			if got := census.Owed(opener, debtor); got != units {
				t.Fatalf("instance %d owes %d units to %d, want %d", debtor, got, opener, units)
			}
		}
	}
	gaps := 0
	for key := range want.used {
		if key.nonce > 0 && !want.used[nonceKey{key.account, key.nonce - 1}] {
			gaps++
		}
	}
	if got := census.NonceGaps(); got != gaps {
		t.Fatalf("%d gaps, want %d", got, gaps)
	}
	// The logs can add only one account and one object to the genesis.
	counted, absent := census.Accounts(), census.NewAccounts(deposit(1, debit(testAccounts-1, 0, 0)))
	if all := want.cfg.Genesis.Size() + 2; counted+absent != all {
		t.Fatalf("%d accounts exist and %d do not, of %d", counted, absent, all)
	}
}
