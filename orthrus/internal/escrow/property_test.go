package escrow_test

import (
	"bytes"
	"flag"
	"maps"
	"os"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// TestMain fixes the seed. Search further with -rapid.seed=0 -rapid.checks=100000.
func TestMain(m *testing.M) {
	if flag.Set("rapid.seed", "1") != nil || flag.Set("rapid.checks", "200") != nil || flag.Set("rapid.nofailfile", "true") != nil {
		panic("rapid has renamed its flags")
	}
	os.Exit(m.Run())
}

func drawLog(t *rapid.T, lawless bool) (execution.Config, []*execution.Block) {
	return randomLog(rapid.Uint64().Draw(t, "log"), rapid.IntRange(1, 5).Draw(t, "instances"),
		80-rapid.IntRange(0, 79).Draw(t, "blocks under 80"), lawless)
}

func drawReplica(t *rapid.T, cfg execution.Config, log []*execution.Block, afterRank uint64) *replica {
	r := newReplica(cfg, log, afterRank, rapid.Uint64().Draw(t, "order"))
	r.parallel = rapid.Bool().Draw(t, "parallel")
	return r
}

// drawEpochs returns last ranks that every instance reaches, so that their epochs complete.
func drawEpochs(t *rapid.T, cfg execution.Config, log []*execution.Block) []uint64 {
	reached := make([]uint64, cfg.Instances)
	for i, rank := range ranksOf(log) {
		reached[log[i].Instance] = rank
	}
	lastRanks := rapid.SliceOfN(rapid.Uint64Range(0, slices.Min(reached)), 1, 6).Draw(t, "last ranks")
	slices.Sort(lastRanks)
	return slices.Compact(append(lastRanks, slices.Min(reached)))
}

func TestEveryOrderOfAHostileLogGivesTheModelsResult(t *testing.T) {
	seen := map[ledger.Outcome]bool{}
	rapid.Check(t, func(t *rapid.T) {
		cfg, log := drawLog(t, rapid.Bool().Draw(t, "lawless"))
		want := runModel(cfg, log, nil)
		var totals []ledger.Totals
		for range 3 {
			r := drawReplica(t, cfg, log, 0)
			r.checkpoints = drawEpochs(t, cfg, log)
			r.run()
			checkState(t, r, want)
			checkEffects(t, r, want, &model{})
			totals = append(totals, r.Totals())
		}
		if len(slices.Compact(totals)) != 1 {
			t.Fatalf("totals differ: %+v", totals)
		}
		for _, outcome := range want.receipts {
			seen[outcome] = true
		}
	})
	if len(seen) != 4 {
		t.Errorf("the logs led only to %v", seen)
	}
}

func TestASnapshotDependsOnItsBlocksAloneAndRestoresExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cfg, log := drawLog(t, false)
		epochs := drawEpochs(t, cfg, log)
		first := drawReplica(t, cfg, log, 0)
		first.checkpoints = epochs
		first.run()
		want := first.effects.Snapshots
		if len(want) != len(epochs) {
			t.Fatalf("%d snapshots of %d epochs", len(want), len(epochs))
		}

		from := rapid.IntRange(0, len(epochs)-1).Draw(t, "restored epoch")
		skipping := drawReplica(t, cfg, log, 0)
		skipping.checkpoints = epochs[from:]
		skipping.run()
		checkSnapshots(t, skipping, want[from:])

		restored := drawReplica(t, cfg, log, epochs[from])
		effects, err := restored.Restore(want[from].State)
		if err != nil {
			t.Fatal(err)
		}
		restored.note(effects)
		atCheckpoint := runModel(cfg, log, &epochs[from])
		checkState(t, restored, atCheckpoint)
		if got := restored.Totals(); got != want[from].Totals {
			t.Fatalf("restored %+v from %+v", got, want[from].Totals)
		}

		restored.checkpoints = epochs[from:]
		restored.run()
		checkSnapshots(t, restored, want[from:])
		atEnd := runModel(cfg, log, nil)
		checkState(t, restored, atEnd)
		checkEffects(t, restored, atEnd, atCheckpoint)
	})
}

func checkSnapshots(t *rapid.T, r *replica, want []execution.Snapshot) {
	if !slices.EqualFunc(r.effects.Snapshots, want, func(a, b execution.Snapshot) bool {
		return a.Seq == b.Seq && a.Totals == b.Totals && a.Totals.Conserved() && bytes.Equal(a.State, b.State)
	}) {
		t.Fatalf("snapshots differ:\n%+v\n%+v", r.effects.Snapshots, want)
	}
}

func checkState(t *rapid.T, r *replica, want *model) {
	for n := range testAccounts {
		got, balance, escrowed := r.Account(account(n)), want.balance(account(n), nil), want.escrowed(account(n))
		if got.Balance != ledger.NewAmount(balance) || got.Escrowed != ledger.NewAmount(escrowed) {
			t.Fatalf("account %d is %+v, want %d and %d escrowed", n, got, balance, escrowed)
		}
		if got, want := r.Object(object(n)), want.objects.Get(object(n)); !reflect.DeepEqual(got, want) {
			t.Fatalf("object %d is %+v, want %+v", n, got, want)
		}
	}
	if totals := r.Totals(); !totals.Conserved() || totals.Open != len(want.txs)-len(want.receipts) {
		t.Fatalf("totals are %+v, want %d open", totals, len(want.txs)-len(want.receipts))
	}
	owed := map[owedLeg]bool{}
	for id, tx := range want.txs {
		outcome := want.receipts[id]
		if got := r.Lookup(tx); got != (execution.Standing{Outcome: outcome, Open: outcome == ledger.Pending}) {
			t.Fatalf("Lookup gives %+v, want %v", got, outcome)
		}
		for _, instance := range want.owing(tx) {
			owed[owedLeg{instance, id}] = true
		}
	}
	if !maps.Equal(r.buckets, owed) {
		t.Fatalf("the buckets hold %v, want %v", r.buckets, owed)
	}
}

// checkEffects wants each receipt and each block of the glog once, except those from before the replica's start.
func checkEffects(t *rapid.T, r *replica, want, before *model) {
	receipts := map[ledger.TxID]ledger.Outcome{}
	maps.Copy(receipts, before.receipts)
	for _, receipt := range r.effects.Receipts {
		if _, twice := receipts[receipt.ID]; twice || receipt.ReplyTo != want.txs[receipt.ID].ReplyTo {
			t.Fatalf("receipt %+v is a repeat or misaddressed", receipt)
		}
		receipts[receipt.ID] = receipt.Outcome
	}
	if !maps.Equal(receipts, want.receipts) {
		t.Fatalf("receipts are %v, want %v", receipts, want.receipts)
	}
	glog := want.glog[before.ordered:want.ordered]
	if !slices.EqualFunc(r.effects.Ordered, glog, func(a *execution.Block, b *modelBlock) bool { return a == b.Block }) {
		t.Fatalf("the glog has %d blocks, and differs from the model's %d", len(r.effects.Ordered), len(glog))
	}
}
