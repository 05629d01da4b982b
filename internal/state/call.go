package state

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// call runs a user's contract. It gets copies, since the transaction is shared.
func (s *staging) call(op *ledger.Op) (err error) {
	contract := ledger.LookupContract(op.Contract)
	if contract == nil {
		return errBadCall
	}
	defer func() {
		if recover() != nil {
			err = errBadCall
		}
	}()
	view := &contractView{staging: s, self: ledger.ContractAddress(op.Contract), due: op.Amount}
	if err := contract.Call(cloneDraft(&s.tx.Draft), cloneOp(*op), view); err != nil {
		return err
	}
	if !view.due.IsZero() {
		return errWrongAmount
	}
	return nil
}

// cloneDraft leaves out ReplyTo, which routes a receipt and is not in a kept log.
func cloneDraft(d *ledger.Draft) ledger.Draft {
	clone := ledger.Draft{Debits: slices.Clone(d.Debits), Credits: slices.Clone(d.Credits), Payload: cloneValue(d.Payload)}
	for _, op := range d.Ops {
		clone.Ops = append(clone.Ops, cloneOp(op))
	}
	return clone
}

func cloneOp(op ledger.Op) ledger.Op {
	op.Value = cloneValue(op.Value)
	return op
}

// contractView implements ledger.Objects. Money only moves through it: none is made or lost.
type contractView struct {
	staging *staging
	self    ledger.Address
	due     ledger.Amount // what the contract has still to withdraw
}

func (v *contractView) Get(object ledger.Address) ledger.Object {
	return cloneObject(v.staging.read(object))
}

func (v *contractView) Set(object ledger.Address, value []byte) error {
	return v.staging.set(object, value, &v.self)
}

func (v *contractView) Move(from, to ledger.Address, amount ledger.Amount) error {
	if err := v.staging.withdraw(from, &amount, &v.self); err != nil {
		return err
	}
	err := v.staging.deposit(to, &amount)
	if err != nil {
		source := v.staging.stage(from)
		source.Balance.Add(&source.Balance, &amount)
	}
	return err
}

func (v *contractView) Withdraw(from ledger.Address, amount ledger.Amount) error {
	if v.due.Lt(&amount) {
		return errWrongAmount
	}
	if err := v.staging.withdraw(from, &amount, &v.self); err != nil {
		return err
	}
	v.due.Sub(&v.due, &amount)
	return nil
}
