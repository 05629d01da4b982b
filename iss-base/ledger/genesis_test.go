package ledger_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func TestGenesisSurvivesJSON(t *testing.T) {
	want := ledger.Genesis{
		Accounts: map[ledger.Address]ledger.Amount{alice: {0, 0, 1}},
		Objects:  map[ledger.Address]ledger.Object{{1}: {Balance: ledger.NewAmount(2), Value: []byte{3}, Allow: []ledger.Address{alice}}},
		Assign:   map[ledger.Address]int{alice: 3},
	}
	text, _ := json.Marshal(want)
	var got ledger.Genesis
	if err := json.Unmarshal(text, &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s gave %+v, %v", text, got, err)
	}
}

func TestABadGenesisIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"accounts":{"A":"1.5"}}`:                                  "not a whole decimal number",
		`{"accounts":{"A":"+1"}}`:                                   "not a whole decimal number",
		`{"accounts":{"A":"MOST0"}}`:                                "below 2^256",
		`{"accounts":{"0x1":"1"}}`:                                  "not 40 hex digits",
		`{"accounts":{"A":"MOST"},"objects":{"A":{"balance":"1"}}}`: "supply does not fit",
		`{"objects":{"A":{"alow":[]}}}`:                             "unknown field",
		`{"objects":{"A":{"value":"abc"}}}`:                         "hex digits",
		`{"assign":{"A":-1}}`:                                       "negative",
	} {
		text = strings.NewReplacer("A", alice.String(), "MOST", most.Dec()).Replace(text)
		if err := json.Unmarshal([]byte(text), new(ledger.Genesis)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestAssignUsesTheTableAndThenTheLastEightBytes(t *testing.T) {
	listed, other := ledger.Address{1}, ledger.Address{11: 0xff, 18: 1, 19: 2}
	assigner := (&ledger.Genesis{Assign: map[ledger.Address]int{listed: 9}}).Assigner(7)
	if assigner.Assign(listed) != 9%7 || assigner.Assign(other) != 258%7 {
		t.Errorf("got %d and %d", assigner.Assign(listed), assigner.Assign(other))
	}
}

func TestEachOutcomeHasOneNameAndOneClass(t *testing.T) {
	for outcome := ledger.Pending; outcome <= ledger.LedgerFull; outcome++ {
		var back ledger.Outcome
		if err := back.UnmarshalText([]byte(outcome.String())); err != nil || back != outcome {
			t.Errorf("%s came back as %s, %v", outcome, back, err)
		}
		if neither := outcome == ledger.Pending || outcome == ledger.OutcomeUnknown; neither != (outcome.Settled() == outcome.Refused()) {
			t.Errorf("%s: settled %t, refused %t", outcome, outcome.Settled(), outcome.Refused())
		}
	}
}
