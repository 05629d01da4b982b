package workload

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/experiment-config/workload/internal/trace"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// randomTrace has self-transfers, zero and wide amounts, creations, and a receiver and a contract that gain from many.
func randomTrace(seed uint64) string {
	rng := random(seed, 0)
	accounts := 1 + rng.IntN(400)
	var text strings.Builder
	text.WriteString("from_address,to_address,value,input\n")
	for range 1 + rng.IntN(600) {
		to := []string{"", fmt.Sprintf("0x%040x", 0), fmt.Sprintf("0x%040x", rng.IntN(accounts))}[rng.IntN(3)]
		amount := []string{"0", fmt.Sprint(rng.IntN(9)), fmt.Sprint(rng.Uint64(), "000")}[rng.IntN(3)]
		fmt.Fprintf(&text, "0x%040x,%s,%s,%s\n", rng.IntN(accounts), to, amount, []string{"0x", "0x12"}[rng.IntN(2)])
	}
	return text.String()
}

func checkAnyOrderIsPaid(t *testing.T, w *Workload, passes int) {
	t.Helper()
	drafts, rng := take(w.Stream(0, 1), passes*w.script.len()), random(1, 0)
	rng.Shuffle(len(drafts), func(i, j int) { drafts[i], drafts[j] = drafts[j], drafts[i] })
	drafts = drafts[:len(drafts)*2/3] // the rest were refused
	if _, outcomes := execute(t, w, drafts); outcomes[ledger.Committed] != len(drafts) {
		t.Errorf("%d shuffled transactions gave %v", len(drafts), outcomes)
	}
}

func checkTravels(t *testing.T, w *Workload, spec Spec) {
	t.Helper()
	if spec.File = save(t, w.WriteTrace); spec.Balances != "" {
		spec.Balances = save(t, w.WriteBalances)
	}
	copied, _ := load(t, spec)
	n := w.script.len() + 1
	if !reflect.DeepEqual(copied.Genesis(), w.Genesis()) || !reflect.DeepEqual(take(copied.Stream(0, 1), n), take(w.Stream(0, 1), n)) {
		t.Error("the written files give another workload")
	}
}

func TestATraceLoopsInAnyOrder(t *testing.T) {
	for seed := range uint64(25) {
		spec := specOf(saveText(t, randomTrace(seed)))
		spec.Assign = AssignBalanced
		w, warnings := load(t, spec)
		if outcomes := checkPassesRestoreGenesis(t, w); outcomes[ledger.Committed] != 2*w.script.len() || warnings != "" {
			t.Errorf("seed %d: outcomes %v, warnings %q", seed, outcomes, warnings)
		}
		checkAnyOrderIsPaid(t, w, 6)
		checkTravels(t, w, spec)
	}
}

func TestTheLargestResetFitsBesideTheLargestPayload(t *testing.T) {
	text := "from,to,value,input\n"
	for payer := range 2*maxResetCredits + 1 {
		text += fmt.Sprintf("%d,0,1%070d,0x12\n", payer, 0)
	}
	spec := specOf(saveText(t, text))
	spec.PayloadBytes = MaxPayloadBytes
	w, warnings := load(t, spec)
	checkPassesRestoreGenesis(t, w)
	if resets := w.script.len() - w.script.original; resets != 3 || !strings.Contains(warnings, "fund only 44880 passes") {
		t.Errorf("%d resets, warnings %q", resets, warnings)
	}
}

func TestBalancesOpenTheLedger(t *testing.T) {
	spec := specOf(saveText(t, "1,1,2,0.75,0\n2,2,3,1,0\n3,1,3,0.5,0\n4,3,1,0.25,0\n"))
	spec.Balances, spec.Payments = saveText(t, "1,1\n2,0.25\n9,5\n"), 100
	w, warnings := load(t, spec)
	if supply, _ := w.Genesis().Supply(); supply.Dec() != "6250000000000000000" {
		t.Errorf("the supply is %s", supply.Dec())
	}
	if !strings.Contains(warnings, "1 of the workload's 3 payers are not listed") || !strings.Contains(warnings, "1 of the 4 transactions cannot be paid") {
		t.Errorf("warnings are %q", warnings)
	}
	if outcomes := checkPassesRestoreGenesis(t, w); outcomes[ledger.InsufficientFunds] != 2 {
		t.Errorf("outcomes are %v", outcomes)
	}
	checkTravels(t, w, spec)
}

func TestFilesThatCannotRunAreRefused(t *testing.T) {
	const payment, half = "1,1,2,0.75,0\n", "0x8000000000000000000000000000000000000000000000000000000000000000"
	for _, c := range []struct{ trace, balances, want string }{
		{"from,to,value,input\n", "", "no transactions"},
		{"1,5\n", "", "line 1: this is a balance"},
		{payment, payment, "line 1: this is a transaction"},
		{payment, "1,5\n2,1\n1,6\n", "line 3: the account is listed twice"},
		{payment, "7,5\n", "none of the workload's 1 payers"},
		{payment, "\n", "no balances"},
		{payment, "1," + half + "\n2," + half, "line 2: the amounts up to here add up to more than 256 bits"},
		{"from,to,value\n1,2," + half + "\n1,2," + half, "", "line 3: the amounts up to here"},
		{"from,to,value\n1,2," + half, "", "resets takes more than 256 bits"},
	} {
		spec := specOf(saveText(t, c.trace))
		if c.balances != "" {
			spec.Balances = saveText(t, c.balances)
		}
		if _, err := Load(spec, nil); err == nil || !strings.Contains(err.Error(), "file.csv: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestATracePastTheLimitIsRefused(t *testing.T) {
	builder := newTraceBuilder(DefaultSpec())
	builder.script.ends = make([]uint32, MaxTransactions-1, MaxTransactions+1)
	if err := builder.add(new(trace.Record)); err != nil {
		t.Fatal(err)
	}
	if err := builder.add(new(trace.Record)); err == nil || !strings.Contains(err.Error(), "limit of 10000000 transactions") {
		t.Errorf("got %v", err)
	}
}

func TestBalancedAssignmentLevelsTheBuckets(t *testing.T) {
	spec := smallSpec()
	spec.Accounts, spec.Skew, spec.Instances, spec.Assign = 800, 0.9, 7, AssignBalanced
	w, _ := load(t, spec)
	assigner, loads := w.Genesis().Assigner(7), make([]int, 7)
	for _, draft := range take(w.Stream(0, 1), shortestPass) {
		loads[assigner.Assign(draft.Debits[0].Account)]++
	}
	if slices.Max(loads)-slices.Min(loads) > 1 {
		t.Errorf("the loads are %v", loads)
	}
}
