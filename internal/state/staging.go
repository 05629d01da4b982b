package state

import (
	"bytes"
	"errors"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

var (
	errNotAllowed    = errors.New("the object's allow list names none of the callers")
	errLowBalance    = errors.New("the object's balance is too low")
	errOverflow      = errors.New("the object's balance would not fit in 256 bits")
	errUnexpected    = errors.New("the object's value is not the expected one")
	errValueTooLarge = errors.New("the value is too large")
	errWrongAmount   = errors.New("the contract's withdrawals differ from the call's amount")
	errBadCall       = errors.New("the operation or contract is unknown, or the contract panicked")
)

// staging holds one transaction's changes to shared objects until all its operations have passed.
type staging struct {
	objects *Objects
	tx      *ledger.Tx
	changes []change
}

type change struct {
	address ledger.Address
	object  ledger.Object
	row     uint32 // in the table, if it is stored there
	stored  bool
}

func (s *staging) reset() {
	clear(s.changes)
	s.tx, s.changes = nil, s.changes[:0]
}

func (s *staging) run(op *ledger.Op) error {
	switch op.Kind {
	case ledger.OpSet:
		return s.set(op.Object, op.Value, nil)
	case ledger.OpExpect:
		if !bytes.Equal(s.read(op.Object).Value, op.Value) {
			return errUnexpected
		}
		return nil
	case ledger.OpDeposit:
		return s.deposit(op.Object, &op.Amount)
	case ledger.OpWithdraw:
		return s.withdraw(op.Object, &op.Amount, nil)
	case ledger.OpCall:
		return s.call(op)
	}
	return errBadCall
}

func (s *staging) set(address ledger.Address, value []byte, contract *ledger.Address) error {
	object := s.stage(address)
	if len(object.Allow) > 0 && !s.allows(address, object, contract) {
		return errNotAllowed
	}
	if len(value) > ledger.MaxValueBytes {
		return errValueTooLarge
	}
	object.Value = cloneValue(value)
	return nil
}

func (s *staging) deposit(address ledger.Address, amount *ledger.Amount) error {
	object := s.stage(address)
	var sum ledger.Amount
	if _, overflow := sum.AddOverflow(&object.Balance, amount); overflow {
		return errOverflow
	}
	object.Balance = sum
	return nil
}

func (s *staging) withdraw(address ledger.Address, amount *ledger.Amount, contract *ledger.Address) error {
	object := s.stage(address)
	if !s.allows(address, object, contract) {
		return errNotAllowed
	}
	if object.Balance.Lt(amount) {
		return errLowBalance
	}
	object.Balance.Sub(&object.Balance, amount)
	return nil
}

// allows reports whether an object lists a payer, or the running contract if there is one.
func (s *staging) allows(address ledger.Address, object *ledger.Object, contract *ledger.Address) bool {
	allowed := s.objects.sortedAllow(address, object.Allow)
	lists := func(caller ledger.Address) bool {
		_, found := slices.BinarySearchFunc(allowed, caller, ledger.Address.Compare)
		return found
	}
	for i := range s.tx.Debits {
		if lists(s.tx.Debits[i].Account) {
			return true
		}
	}
	return contract != nil && lists(*contract)
}

func (s *staging) find(address ledger.Address) *ledger.Object {
	for i := range s.changes {
		if s.changes[i].address == address {
			return &s.changes[i].object
		}
	}
	return nil
}

func (s *staging) read(address ledger.Address) ledger.Object {
	if object := s.find(address); object != nil {
		return *object
	}
	return s.objects.load(address).object
}

// stage returns the transaction's own copy of an object, valid until the next stage.
func (s *staging) stage(address ledger.Address) *ledger.Object {
	if object := s.find(address); object != nil {
		return object
	}
	s.changes = append(s.changes, s.objects.load(address))
	return &s.changes[len(s.changes)-1].object
}
