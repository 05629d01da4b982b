// Package state holds the parts of a ledger that the serial and the escrow executor share:
// accounts, nonces, shared objects, recent receipts, totals and the snapshot codec.
//
// The genesis is shared and read-only. An executor stores only what it has touched,
// so a simulation can hold many executors and a snapshot leaves idle accounts out.
package state

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// table is a map from addresses to rows that gives each row a stable index and lists them in address order.
type table[T any] struct {
	index     map[ledger.Address]uint32
	addresses []ledger.Address
	rows      []T
	sorted    []uint32 // lacks the rows added since the last call of inOrder
}

func (t *table[T]) add(address ledger.Address, row T) uint32 {
	if t.index == nil {
		t.index = map[ledger.Address]uint32{}
	}
	i := uint32(len(t.rows))
	t.index[address] = i
	t.addresses = append(t.addresses, address)
	t.rows = append(t.rows, row)
	return i
}

// inOrder returns the rows' indices by address. It sorts only the new rows, and merges them in.
func (t *table[T]) inOrder() []uint32 {
	old := len(t.sorted)
	for i := old; i < len(t.rows); i++ {
		t.sorted = append(t.sorted, uint32(i))
	}
	compare := func(a, b uint32) int { return t.addresses[a].Compare(t.addresses[b]) }
	added := slices.Clone(t.sorted[old:])
	slices.SortFunc(added, compare)
	for end := len(t.sorted) - 1; len(added) > 0; end-- {
		last := added[len(added)-1]
		if old > 0 && compare(t.sorted[old-1], last) > 0 {
			old--
			t.sorted[end] = t.sorted[old]
		} else {
			t.sorted[end], added = last, added[:len(added)-1]
		}
	}
	return t.sorted
}

func (t *table[T]) encode(e *Encoder, encodeRow func(*T, *Encoder)) {
	e.Count(len(t.rows))
	for _, i := range t.inOrder() {
		e.Address(t.addresses[i])
		encodeRow(&t.rows[i], e)
	}
}

func (t *table[T]) decode(d *Decoder, decodeRow func(ledger.Address) T) {
	for i := range d.Items() {
		address := d.Address()
		d.Require(i == 0 || t.addresses[i-1].Compare(address) < 0, "addresses are out of order")
		t.add(address, decodeRow(address))
	}
}
