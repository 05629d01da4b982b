package workload

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func realData(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join("..", "..", "..", "shared", "data", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the third-party Ethereum data is not part of the repository: %v", err)
	}
	return path
}

func inspect(t *testing.T, spec Spec) Report {
	t.Helper()
	report, err := Inspect(spec, func(text string) { t.Errorf("warning: %s", text) })
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestRealTraces(t *testing.T) {
	for _, c := range []struct {
		name                           string
		transactions, payments, payers int
		total                          string
	}{
		{"mainnet-8759.csv", 8759, 3909, 7415, "17555525037426324108527"},
		{"mainnet-24342.csv", 24342, 15493, 17457, "254658995379442165199155"},
		{"etl-298.csv", 298, 83, 256, "82692008376751083333"},
		{"etl-298.jsonl", 298, 83, 256, "82692008376751083333"},
		{"xblock-117.csv", 117, 62, 108, "7730313195657555612"},
		{"rpc-block-19934116.json", 58, 29, 51, "41104159640841041435"},
	} {
		t.Run(c.name, func(t *testing.T) {
			spec := specOf(realData(t, c.name))
			got := inspect(t, spec).Trace
			if got.Transactions != c.transactions || got.Payments != c.payments || got.Payers != c.payers || got.TotalValue != c.total {
				t.Errorf("got %+v", got)
			}
			w, _ := load(t, spec)
			if outcomes := checkPassesRestoreGenesis(t, w); outcomes[ledger.Committed] != 2*(got.Transactions+got.Resets) {
				t.Errorf("outcomes are %v", outcomes)
			}
			checkAnyOrderIsPaid(t, w, 2)
		})
	}
}

func TestRealBalances(t *testing.T) {
	got := inspect(t, specOf(realData(t, "authors-balance.csv"))).Balances
	if got.Balances != 18101 || got.Zero != 5493 {
		t.Errorf("got %+v", got)
	}
}

func TestInspectPredictsTheBucketsOfARun(t *testing.T) {
	spec := specOf(realData(t, "mainnet-24342.csv"))
	spec.Instances = 16
	buckets := inspect(t, spec).Trace.Buckets
	for policy, predicted := range map[string]BucketLoad{AssignHash: buckets.Hash, AssignBalanced: buckets.Balanced} {
		spec.Assign = policy
		w, _ := load(t, spec)
		assigner, loads := w.Genesis().Assigner(16), make([]int, 16)
		for _, draft := range take(w.Stream(0, 1), w.script.original) {
			loads[assigner.Assign(draft.Debits[0].Account)]++
		}
		if !slices.Equal(loads, predicted.Transactions) {
			t.Errorf("%s: a run has %v, inspect says %v", policy, loads, predicted.Transactions)
		}
	}
	if buckets.Balanced.Imbalance != 1 || buckets.Hash.Imbalance < 1.5 {
		t.Errorf("got %+v", buckets)
	}
}
