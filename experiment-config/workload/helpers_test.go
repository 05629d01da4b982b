package workload

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func save(t testing.TB, fill func(io.Writer) error) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "file.csv"))
	if err != nil {
		t.Fatal(err)
	}
	if err := fill(file); err != nil {
		t.Fatal(err)
	}
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}

func saveText(t testing.TB, text string) string {
	t.Helper()
	return save(t, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

func specOf(file string) Spec {
	spec := DefaultSpec()
	spec.File, spec.PayloadBytes = file, 8
	return spec
}

// load also returns the warnings, a line each.
func load(t testing.TB, spec Spec) (*Workload, string) {
	t.Helper()
	var warnings strings.Builder
	w, err := Load(spec, func(text string) { warnings.WriteString(text + "\n") })
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Genesis().Validate(); err != nil {
		t.Fatal(err)
	}
	return w, warnings.String()
}

func take(stream *Stream, n int) []ledger.Draft {
	drafts := make([]ledger.Draft, n)
	for i := range drafts {
		drafts[i] = stream.Next()
	}
	return drafts
}

// execute runs drafts on the real ledger, and counts their outcomes.
func execute(t *testing.T, w *Workload, drafts []ledger.Draft) (execution.Executor, map[ledger.Outcome]int) {
	t.Helper()
	block := new(execution.Block)
	for _, draft := range drafts {
		tx := ledger.Assemble(ledger.ClusterID{}, draft, func(int, ledger.TxID) ledger.Witness { return ledger.Witness{} })
		if err := tx.Validate(); err != nil {
			t.Fatal(err)
		}
		block.Txs = append(block.Txs, tx)
	}
	state := execution.NewSerial(execution.Config{Genesis: w.Genesis(), Instances: 1})
	state.Append(block)
	outcomes := map[ledger.Outcome]int{}
	for _, receipt := range execution.Drain(state).Receipts {
		outcomes[receipt.Outcome]++
	}
	return state, outcomes
}

// checkPassesRestoreGenesis runs two whole passes in order, and returns their outcomes.
func checkPassesRestoreGenesis(t *testing.T, w *Workload) map[ledger.Outcome]int {
	t.Helper()
	state, outcomes := execute(t, w, take(w.Stream(0, 1), 2*w.script.len()))
	for account := range uint32(w.ring.size) {
		address := w.ring.address(account)
		if got, want := state.Account(address).Balance, w.Genesis().Accounts[address]; got != want {
			t.Fatalf("account %s has %s after the resets, and opened with %s", address, got.Dec(), want.Dec())
		}
	}
	for _, address := range w.script.objects.names {
		if got, want := state.Object(address).Balance, w.Genesis().Objects[address].Balance; got != want {
			t.Fatalf("object %x has %s after the resets, and opened with %s", address, got.Dec(), want.Dec())
		}
	}
	return outcomes
}
