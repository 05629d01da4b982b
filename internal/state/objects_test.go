package state_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

var (
	owner, stranger = ledger.Address{1}, ledger.Address{2}
	guarded, open   = ledger.Address{3}, ledger.Address{4}
	most            = *new(ledger.Amount).SetAllOne()
	one, two        = ledger.NewAmount(1), ledger.NewAmount(2)
)

func init() {
	ledger.RegisterContract("script", ledger.ContractFunc(func(tx ledger.Draft, op ledger.Op, objects ledger.Objects) error {
		return scripts[string(op.Value)](tx, objects)
	}))
}

var scripts = map[string]func(ledger.Draft, ledger.Objects) error{
	"nothing":  func(ledger.Draft, ledger.Objects) error { return nil },
	"withdraw": func(_ ledger.Draft, o ledger.Objects) error { return o.Withdraw(guarded, one) },
	"move":     func(_ ledger.Draft, o ledger.Objects) error { return o.Move(guarded, open, one) },
	"steal":    func(_ ledger.Draft, o ledger.Objects) error { return o.Move(open, guarded, one) },
	"bloat":    func(_ ledger.Draft, o ledger.Objects) error { return o.Set(open, make([]byte, ledger.MaxValueBytes+1)) },
	"regret": func(_ ledger.Draft, o ledger.Objects) error {
		return errors.Join(o.Move(guarded, open, one), errors.New("no"))
	},
	"panic": func(_ ledger.Draft, o ledger.Objects) error { panic(o.Move(guarded, open, one)) },
	"ignore a failed move": func(_ ledger.Draft, o ledger.Objects) error {
		_ = o.Move(guarded, open, one)
		return nil
	},
	"scribble": func(tx ledger.Draft, o ledger.Objects) error {
		object := o.Get(guarded)
		tx.Debits[0].Account, object.Value[0], object.Allow[0] = owner, 'x', stranger
		return nil
	},
}

func TestOperationsRunAllOrNothing(t *testing.T) {
	set := func(object ledger.Address, value string) ledger.Op {
		return ledger.Op{Object: object, Kind: ledger.OpSet, Value: []byte(value)}
	}
	expect := func(value string) ledger.Op {
		return ledger.Op{Object: guarded, Kind: ledger.OpExpect, Value: []byte(value)}
	}
	money := func(kind ledger.OpKind, object ledger.Address, amount ledger.Amount) ledger.Op {
		return ledger.Op{Object: object, Kind: kind, Amount: amount}
	}
	call := func(script string, amount uint64) ledger.Op {
		return ledger.Op{Kind: ledger.OpCall, Contract: "script", Value: []byte(script), Amount: ledger.NewAmount(amount)}
	}
	type result struct {
		ok            bool
		value         string
		guarded, open ledger.Amount
	}
	failed, unchanged := result{false, "v", one, one}, result{true, "v", one, one}
	for name, c := range map[string]struct {
		payer ledger.Address
		ops   []ledger.Op
		want  result
	}{
		"the owner sets":               {owner, []ledger.Op{set(guarded, "w"), expect("w")}, result{true, "w", one, one}},
		"a stranger sets":              {stranger, []ledger.Op{set(guarded, "w")}, failed},
		"anyone sets an open object":   {stranger, []ledger.Op{set(open, "w")}, unchanged},
		"a late failure":               {owner, []ledger.Op{set(guarded, "w"), expect("v")}, failed},
		"the owner withdraws":          {owner, []ledger.Op{money(ledger.OpWithdraw, guarded, one)}, result{true, "v", ledger.Amount{}, one}},
		"the owner overdraws":          {owner, []ledger.Op{money(ledger.OpWithdraw, guarded, two)}, failed},
		"nobody may withdraw":          {owner, []ledger.Op{money(ledger.OpWithdraw, open, one)}, failed},
		"a deposit overflows":          {owner, []ledger.Op{money(ledger.OpDeposit, open, most)}, failed},
		"an unknown contract":          {owner, []ledger.Op{{Kind: ledger.OpCall, Contract: "absent"}}, failed},
		"a contract pays out":          {stranger, []ledger.Op{call("withdraw", 1)}, result{true, "v", ledger.Amount{}, one}},
		"a contract would make money":  {stranger, []ledger.Op{call("nothing", 1)}, failed},
		"a contract would burn money":  {stranger, []ledger.Op{call("withdraw", 0)}, failed},
		"a contract moves money":       {stranger, []ledger.Op{call("move", 0)}, result{true, "v", ledger.Amount{}, two}},
		"a contract is not allowed":    {owner, []ledger.Op{call("steal", 0)}, failed},
		"a contract sets a long value": {owner, []ledger.Op{call("bloat", 0)}, failed},
		"a contract fails late":        {owner, []ledger.Op{call("regret", 0)}, failed},
		"a contract panics":            {owner, []ledger.Op{call("panic", 0)}, failed},
		"a contract gets copies":       {stranger, []ledger.Op{call("scribble", 0), set(guarded, "w")}, failed},
		"a failed move moves nothing": {
			owner, []ledger.Op{money(ledger.OpDeposit, open, *new(ledger.Amount).Sub(&most, &one)), call("ignore a failed move", 0)},
			result{true, "v", one, most},
		},
	} {
		objects := state.NewObjects(&ledger.Genesis{Objects: map[ledger.Address]ledger.Object{
			guarded: {Balance: one, Value: []byte("v"), Allow: []ledger.Address{ledger.ContractAddress("script"), {9}, owner}},
			open:    {Balance: one},
		}}, &state.Growth{})
		ok := objects.Apply(&ledger.Tx{Draft: ledger.Draft{Debits: []ledger.Debit{{Account: c.payer}}, Ops: c.ops}})
		got := result{ok, string(objects.Get(guarded).Value), objects.Get(guarded).Balance, objects.Get(open).Balance}
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestTotalsShowMoneyMadeLostOrOverdrawn(t *testing.T) {
	origin := state.NewOrigin(&ledger.Genesis{Accounts: map[ledger.Address]ledger.Amount{owner: one, {9}: two}})
	totals := func(ownerHas, ownerEscrowed, strangerHas ledger.Amount) ledger.Totals {
		accounts := state.NewAccounts(origin.Genesis, &state.Growth{}, 0)
		*accounts.At(accounts.Touch(&owner)) = state.Account{Balance: ownerHas, Escrowed: ownerEscrowed}
		accounts.At(accounts.Touch(&stranger)).Balance = strangerHas
		return origin.Totals(state.NewObjects(origin.Genesis, &state.Growth{}), accounts)
	}
	var zero ledger.Amount
	atGenesis := origin.Totals(state.NewObjects(origin.Genesis, &state.Growth{}))
	if escrowed := totals(zero, one, zero); !escrowed.Conserved() || escrowed.Holdings != atGenesis.Holdings {
		t.Errorf("an escrow gives %+v", escrowed)
	}
	if paid := totals(zero, zero, one); !paid.Conserved() || paid.Holdings == atGenesis.Holdings {
		t.Errorf("a payment gives %+v", paid)
	}
	if totals(one, zero, one).Conserved() || totals(zero, zero, zero).Conserved() || !totals(most, zero, two).Overflow {
		t.Error("money made, lost or overdrawn goes unseen")
	}
}
