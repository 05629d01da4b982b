package workload

import (
	"crypto/ed25519"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func smallSpec() Spec {
	spec := specOf("")
	spec.Accounts = 50
	return spec
}

func TestTheDefaultHasThePapersStatistics(t *testing.T) {
	w, warnings := load(t, DefaultSpec())
	payments, sent, busiest := 0, map[ledger.Address]int{}, 0
	stream := w.Stream(0, 1)
	for range 200_000 {
		draft := stream.Next()
		if len(draft.Payload) != 500 || len(draft.Debits) != 1 {
			t.Fatalf("got %+v", draft)
		}
		if len(draft.Ops) == 0 {
			payments++
		}
		sent[draft.Debits[0].Account]++
		busiest = max(busiest, sent[draft.Debits[0].Account])
	}
	if payments != 92_000 || len(sent) != 18_000 || busiest < 1000 || busiest > 2000 || warnings != "" {
		t.Errorf("%d payments, %d payers, the busiest sends %d, warnings %q", payments, len(sent), busiest, warnings)
	}
}

func TestExactlyTheUnderfundedShareAborts(t *testing.T) {
	for _, underfunded := range []float64{0, 2.5, 100} {
		spec := smallSpec()
		spec.MultiPayer, spec.Underfunded = 30, underfunded
		w, _ := load(t, spec)
		drafts := take(w.Stream(0, 1), 2*shortestPass)
		slices.Reverse(drafts)
		_, outcomes := execute(t, w, drafts)
		aborts := int(underfunded * 2 * shortestPass / 100)
		if outcomes[ledger.InsufficientFunds] != aborts || outcomes[ledger.Committed] != len(drafts)-aborts {
			t.Errorf("underfunded %v gave %v", underfunded, outcomes)
		}
		if shared := len(slices.DeleteFunc(drafts, func(d ledger.Draft) bool { return len(d.Debits) != 2 })); shared != 6000 {
			t.Errorf("%d transactions have two payers", shared)
		}
	}
}

func TestPartsAreOneSequenceWithDenseNonces(t *testing.T) {
	spec := smallSpec()
	spec.MultiPayer = 20
	w, _ := load(t, spec)
	again, _ := load(t, spec)
	parts := []*Stream{again.Stream(0, 3), again.Stream(1, 3), again.Stream(2, 3)}
	next := map[ledger.Address]uint64{}
	for i, draft := range take(w.Stream(0, 1), 25_000) {
		if got := parts[i%3].Next(); !reflect.DeepEqual(got, draft) {
			t.Fatalf("transaction %d is %+v in a part, and %+v in the whole", i, got, draft)
		}
		for _, debit := range draft.Debits {
			if debit.Nonce != next[debit.Account] {
				t.Fatalf("transaction %d has nonce %d, want %d", i, debit.Nonce, next[debit.Account])
			}
			next[debit.Account]++
		}
	}
	spec.Seed++
	if other, _ := load(t, spec); reflect.DeepEqual(other.script.transfers, w.script.transfers) {
		t.Error("another seed gave the same transactions")
	}
}

func TestKeysOwnTheirAccounts(t *testing.T) {
	spec := smallSpec()
	spec.Accounts = 600
	w, _ := load(t, spec)
	for address := range w.Genesis().Accounts {
		key := w.Key(address)
		if !key.Equal(ed25519.NewKeyFromSeed(key.Seed())) || ledger.AddressOf(key.Public().(ed25519.PublicKey)) != address {
			t.Fatalf("the key of %s is not its owner's", address)
		}
	}
	if len(w.Genesis().Accounts) != 600 || w.Key(ledger.Address{1}) != nil {
		t.Error("the accounts are not the workload's")
	}
}

func TestAGeneratedFileHoldsTheGeneratedPass(t *testing.T) {
	w, _ := load(t, smallSpec())
	read, _ := load(t, specOf(save(t, func(out io.Writer) error { return Generate(out, smallSpec(), 0) })))
	if !reflect.DeepEqual(take(w.Stream(0, 1), shortestPass), take(read.Stream(0, 1), shortestPass)) {
		t.Error("the file gives other transactions")
	}
	spec := smallSpec()
	spec.MultiPayer = 1
	if Generate(io.Discard, spec, 0) == nil {
		t.Error("multi-payer transactions were written as a trace")
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, change := range map[string]func(*Spec){
		"payments is 101":     func(s *Spec) { s.Payments = 101 },
		"underfunded is NaN":  func(s *Spec) { s.Underfunded = math.NaN() },
		"accounts is 1":       func(s *Spec) { s.Accounts = 1 },
		"payload_bytes is -1": func(s *Spec) { s.PayloadBytes = -1 },
		"skew is -1":          func(s *Spec) { s.Skew = -1 },
		`assign is "even"`:    func(s *Spec) { s.Assign = "even" },
		"0 buckets":           func(s *Spec) { s.Assign, s.Instances = AssignBalanced, 0 },
	} {
		spec := smallSpec()
		change(&spec)
		if _, err := Load(spec, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
