// Package state holds the parts of a ledger that the serial and the escrow executor share:
// accounts, nonces, shared objects, recent receipts, totals and the snapshot codec.
//
// The genesis is shared and read-only. An executor stores only what it has touched,
// so a simulation can hold many executors and a snapshot leaves idle accounts out.
package state

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// table is a map from addresses to rows that gives each row a stable index and lists them in address order.
//
// Execution time is mostly cache misses. The slots are small enough to stay in the cache and the key sits
// beside the value, so a lookup misses once, where a built-in map of indices misses three times.
type table[T any] struct {
	rows []row[T]
	// slots are probed linearly, and at most half full. Each is 0, or a row's index plus one under the high bits
	// of its hash, so that a collision reads no row.
	slots  []uint32
	sorted []uint32 // lacks the rows added since the last call of inOrder
}

type row[T any] struct {
	address ledger.Address
	value   T
}

// seeds keep clients from aiming addresses at one slot. No result depends on them.
var seeds = [...]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64()}

func hashOf(address *ledger.Address) uint32 {
	high, low := bits.Mul64(binary.LittleEndian.Uint64(address[:])^seeds[0], binary.LittleEndian.Uint64(address[8:])^seeds[1])
	high, low = bits.Mul64(high^uint64(binary.LittleEndian.Uint32(address[16:])), low^seeds[2])
	return uint32(high ^ low)
}

func (t *table[T]) mask() uint32 { return uint32(len(t.slots) - 1) }

// candidate returns the first slot from one on that is free or has the hash's high bits.
func (t *table[T]) candidate(hash, from uint32) (at uint32) {
	mask := t.mask()
	at = from & mask
	for t.slots[at] != 0 && (t.slots[at]^hash)&^mask != 0 {
		at = (at + 1) & mask
	}
	return at
}

// slot returns the slot that holds an address, or else the free one where it belongs.
func (t *table[T]) slot(address *ledger.Address, hash uint32) *uint32 {
	for at := t.candidate(hash, hash); ; at = t.candidate(hash, at+1) {
		if slot := &t.slots[at]; *slot == 0 || t.rows[*slot&t.mask()-1].address == *address {
			return slot
		}
	}
}

func (t *table[T]) find(address *ledger.Address) (index uint32, found bool) {
	if len(t.rows) == 0 {
		return 0, false
	}
	slot := *t.slot(address, hashOf(address))
	return slot&t.mask() - 1, slot != 0
}

// add appends a row for an address that has none.
func (t *table[T]) add(address ledger.Address, value T) uint32 {
	if 2*len(t.rows) >= len(t.slots) {
		t.slots = make([]uint32, max(8, 2*len(t.slots)))
		for i := range t.rows {
			t.list(i)
		}
	}
	t.rows = append(t.rows, row[T]{address, value})
	t.list(len(t.rows) - 1)
	return uint32(len(t.rows) - 1)
}

func (t *table[T]) list(index int) {
	address := &t.rows[index].address
	hash := hashOf(address)
	*t.slot(address, hash) = hash&^t.mask() | uint32(index+1)
}

// inOrder returns the rows' indices by address. It sorts only the new rows, and merges them in.
func (t *table[T]) inOrder() []uint32 {
	old := len(t.sorted)
	for i := old; i < len(t.rows); i++ {
		t.sorted = append(t.sorted, uint32(i))
	}
	compare := func(a, b uint32) int { return t.rows[a].address.Compare(t.rows[b].address) }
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
		e.Address(t.rows[i].address)
		encodeRow(&t.rows[i].value, e)
	}
}

func (t *table[T]) decode(d *Decoder, decodeRow func(ledger.Address) T) {
	for i := range d.Items() {
		address := d.Address()
		d.Require(i == 0 || t.rows[i-1].address.Compare(address) < 0, "addresses are out of order")
		t.add(address, decodeRow(address))
	}
}
