package ledger

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"sync"
)

// Object is a shared object. One that the genesis does not name starts empty.
type Object struct {
	Balance Amount
	Value   []byte
	// Allow is fixed at genesis. It lists who may withdraw and, unless it is empty, who may set the value.
	Allow []Address
}

// Contract is user code that an OpCall runs in the global order.
//
// It must be a function of its arguments alone: no clock, randomness, I/O, map order or
// state of its own. It may be run more than once for a transaction, and from several goroutines.
// An error or a panic undoes all the transaction's operations, and the outcome is ContractFailed.
type Contract interface {
	// Call runs op, which is one of tx.Ops.
	Call(tx Draft, op Op, objects Objects) error
}

// ContractFunc makes a function a Contract.
type ContractFunc func(tx Draft, op Op, objects Objects) error

// Call implements Contract.
func (f ContractFunc) Call(tx Draft, op Op, objects Objects) error { return f(tx, op, objects) }

// Objects is a contract's view of the shared objects, valid until Call returns.
// A contract acts with the rights of the transaction's payers and of its own ContractAddress.
// A method that returns an error has changed nothing.
type Objects interface {
	// Get returns a copy of an object, with the transaction's changes so far.
	Get(object Address) Object
	// Set replaces an object's value, under the rule of OpSet.
	Set(object Address, value []byte) error
	// Move takes money from one object, under the rule of OpWithdraw, and adds it to another.
	Move(from, to Address, amount Amount) error
	// Withdraw takes money from an object, under the rule of OpWithdraw, toward the transaction's
	// credits and deposits. The call fails unless its withdrawals add up to exactly op.Amount.
	Withdraw(from Address, amount Amount) error
}

// ContractAddress is the address that stands for a contract in an object's Allow list. No key owns it.
func ContractAddress(name string) Address {
	// The prefix is longer than a public key, so no key hashes the same bytes.
	sum := sha256.Sum256([]byte("orthrus: the address of the contract " + name))
	return Address(sum[:len(Address{})])
}

var contracts sync.Map // name → Contract

// RegisterContract makes a contract callable by name. Call it from an init function: every
// replica of a cluster must register the same contracts. It panics on a bad or repeated name.
func RegisterContract(name string, c Contract) {
	if c == nil || !isContractName(name) {
		panic(fmt.Sprintf("ledger: contract %q needs code, and a name of 1 to %d printable ASCII characters without spaces",
			name, MaxContractNameBytes))
	}
	if _, taken := contracts.LoadOrStore(name, c); taken {
		panic(fmt.Sprintf("ledger: contract %q is registered twice", name))
	}
}

// LookupContract returns the contract registered under name, or nil.
func LookupContract(name string) Contract {
	if c, ok := contracts.Load(name); ok {
		return c.(Contract)
	}
	return nil
}

func isContractName(name string) bool {
	return name != "" && len(name) <= MaxContractNameBytes &&
		!strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' })
}
