package ledger

import "slices"

// slabItems is how many items of a kind are allocated at once for a block.
const slabItems = 128

// arena is the room that transactions are decoded into.
type arena struct {
	refill    int // how many items to allocate when a slab runs out
	txs       slab[Tx]
	debits    slab[Debit]
	credits   slab[Credit]
	ops       slab[Op]
	witnesses slab[Witness]
}

// lone returns a blank transaction and its room. The common one, with a debit and a credit, takes one allocation.
func lone() (*Tx, arena) {
	small := new(struct {
		tx      Tx
		debit   [1]Debit
		credit  [1]Credit
		witness [1]Witness
	})
	const usualOps = 2 // a deposit and a set
	return &small.tx, arena{refill: usualOps, debits: small.debit[:0], credits: small.credit[:0], witnesses: small.witness[:0]}
}

// slab is the list being decoded. Its spare capacity is zeroed room for the lists to come.
type slab[T any] []T

// add returns a new zero item at the end of the list.
func (s *slab[T]) add(refill int) *T {
	n := len(*s)
	if n == cap(*s) {
		*s = slices.Grow(*s, refill)
	}
	*s = (*s)[:n+1]
	return &(*s)[n]
}

// cut returns the list, or nil if it is empty, and starts the next.
func (s *slab[T]) cut() []T {
	n := len(*s)
	if n == 0 {
		return nil
	}
	list := (*s)[:n:n]
	*s = (*s)[n:]
	return list
}
