package ledger

import (
	"fmt"
	"strings"

	"github.com/holiman/uint256"
)

// Amount is an unsigned 256-bit quantity of money.
type Amount = uint256.Int

// NewAmount returns n as an Amount.
func NewAmount(n uint64) Amount { return Amount{n} }

// ParseAmount reads a whole decimal number below 2^256.
func ParseAmount(text string) (Amount, error) {
	var a Amount
	if text == "" || strings.Trim(text, "0123456789") != "" || a.SetFromDecimal(text) != nil {
		return Amount{}, fmt.Errorf("amount %.90q is not a whole decimal number below 2^256", text)
	}
	return a, nil
}

// Totals is what the audit needs to know about a ledger's state.
type Totals struct {
	Supply   Amount // at genesis
	Balances Amount // of all accounts, with every settled credit and refund
	Escrowed Amount // held for transactions that have not settled
	Objects  Amount // held by shared objects
	Overflow bool   // a sum wrapped, which only an overdraft can cause
	Open     int    // transactions that have a verdict and have not settled

	// Holdings digests balance plus escrow of each account, and the shared objects.
	// Replicas that have settled the same transactions have the same Holdings.
	Holdings [32]byte
}

// Conserved reports whether the ledger holds exactly the genesis supply.
func (t Totals) Conserved() bool {
	var all sum
	all.add(&t.Balances)
	all.add(&t.Escrowed)
	all.add(&t.Objects)
	return !t.Overflow && !all.overflow && all.total == t.Supply
}

// sum adds amounts and remembers whether it wrapped.
type sum struct {
	total    Amount
	overflow bool
}

func (s *sum) add(a *Amount) {
	if _, wrapped := s.total.AddOverflow(&s.total, a); wrapped {
		s.overflow = true
	}
}
