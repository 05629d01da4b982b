package ledger

import "slices"

// Limits on a transaction. One that passes any of them is refused as TooLarge.
const (
	MaxTxBytes           = 128 << 10 // the wire form, witnesses included
	MaxDebits            = 256
	MaxCredits           = 2048
	MaxOps               = 256
	MaxValueBytes        = 64 << 10 // a shared object's value, or a call's argument
	MaxContractNameBytes = 64
)

// Validate checks a transaction's sizes, shape, spelling and balance; an error is a *Refusal.
// Package crypto checks the signatures, and that each key owns its debit's account.
func (tx *Tx) Validate() error {
	if err := checkSize(tx.Raw); err != nil {
		return err
	}
	if err := tx.Draft.Validate(); err != nil {
		return err
	}
	if len(tx.Witnesses) != len(tx.Debits) {
		return refuse(Malformed, "%d debits need as many witnesses, not %d", len(tx.Debits), len(tx.Witnesses))
	}
	if len(tx.Raw) > 0 && !isCanonical(tx.Raw, tx.Witnesses) {
		return refuse(Malformed, "the wire form is not the canonical one of its body and witnesses")
	}
	return nil
}

// Validate makes the checks of Tx.Validate that need no witnesses and no wire form.
func (d *Draft) Validate() error {
	switch {
	case len(d.Debits) > MaxDebits:
		return refuse(TooLarge, "%d debits; the limit is %d", len(d.Debits), MaxDebits)
	case len(d.Credits) > MaxCredits:
		return refuse(TooLarge, "%d credits; the limit is %d", len(d.Credits), MaxCredits)
	case len(d.Ops) > MaxOps:
		return refuse(TooLarge, "%d operations; the limit is %d", len(d.Ops), MaxOps)
	case len(d.Debits) == 0:
		return refuse(Malformed, "a transaction needs at least one debit")
	}
	for i := 1; i < len(d.Debits); i++ {
		account := d.Debits[i].Account
		if slices.ContainsFunc(d.Debits[:i], func(earlier Debit) bool { return earlier.Account == account }) {
			return refuse(Malformed, "account %s is debited twice", account)
		}
	}
	for i := range d.Ops {
		if err := d.Ops[i].validate(); err != nil {
			return err
		}
	}
	return d.checkBalance()
}

func (op *Op) validate() error {
	movesMoney := op.Kind == OpDeposit || op.Kind == OpWithdraw
	switch {
	case op.Kind < OpSet || op.Kind > OpCall:
		return refuse(Malformed, "unknown operation %d", op.Kind)
	case len(op.Value) > MaxValueBytes:
		return refuse(TooLarge, "a value of %d bytes; the limit is %d", len(op.Value), MaxValueBytes)
	case len(op.Contract) > MaxContractNameBytes:
		return refuse(TooLarge, "a contract name of %d bytes; the limit is %d", len(op.Contract), MaxContractNameBytes)
	case op.Kind == OpCall && !isContractName(op.Contract):
		return refuse(Malformed, "a call needs a contract name in printable ASCII, without spaces")
	case op.Kind != OpCall && op.Contract != "":
		return refuse(Malformed, "%s takes no contract name", op.Kind)
	case movesMoney && len(op.Value) > 0:
		return refuse(Malformed, "%s takes no value", op.Kind)
	case !movesMoney && op.Kind != OpCall && !op.Amount.IsZero():
		return refuse(Malformed, "%s takes no amount", op.Kind)
	}
	return nil
}

func (d *Draft) checkBalance() error {
	var in, out sum
	for i := range d.Debits {
		in.add(&d.Debits[i].Amount)
	}
	for i := range d.Credits {
		out.add(&d.Credits[i].Amount)
	}
	for i := range d.Ops {
		if op := &d.Ops[i]; op.Kind == OpDeposit {
			out.add(&op.Amount)
		} else {
			in.add(&op.Amount)
		}
	}
	if in.overflow || out.overflow {
		return refuse(Unbalanced, "the amounts add up to more than 256 bits")
	}
	if in.total != out.total {
		return refuse(Unbalanced, "debits and withdrawals are %s, credits and deposits %s", in.total.Dec(), out.total.Dec())
	}
	return nil
}

func checkSize(raw []byte) error {
	if len(raw) > MaxTxBytes {
		return refuse(TooLarge, "%d bytes; the limit is %d", len(raw), MaxTxBytes)
	}
	return nil
}
