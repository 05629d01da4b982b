package analysis

import (
	"iter"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// txRecord is all that is kept of a transaction, whatever the number of
// replicas: 40 bytes, and no pointer for the garbage collector to follow.
type txRecord struct {
	key       uint64
	scheduled time.Duration
	answered  time.Duration
	settledAt time.Duration  // the earliest at an honest replica
	settledBy uint16         // the replica that gave settled
	settled   ledger.Outcome // Pending until an honest replica settles it
	answer    ledger.Outcome // what the client got
	sampled   bool
	payment   bool
}

func (t *txRecord) confirmed() bool { return t.sampled && t.answer.Settled() }

// waiting reports whether the client never learned what became of it.
func (t *txRecord) waiting() bool { return t.sampled && !t.answer.Settled() && !t.answer.Refused() }

const (
	chunkBits = 12
	lookAhead = 4
)

// txTable numbers transactions in order of first sight. Records live in
// chunks, so that growth copies nothing but the 4-byte slots.
type txTable struct {
	chunks []*[1 << chunkBits]txRecord
	slots  []uint32 // open addressing; a record's number + 1, or 0
	size   uint32
	next   uint32 // follows the number last returned
}

func (t *txTable) at(i uint32) *txRecord { return &t.chunks[i>>chunkBits][i&(1<<chunkBits-1)] }

// number finds or adds the record for key.
func (t *txTable) number(key uint64) uint32 {
	// Replicas report transactions in much the same order, so a short look
	// ahead saves most of the cache misses of a hash lookup.
	for i := t.next; i < min(t.next+lookAhead, t.size); i++ {
		if t.at(i).key == key {
			t.next = i + 1
			return i
		}
	}
	if int(t.size) >= len(t.slots)/2 {
		t.grow()
	}
	slot := t.slot(key)
	if *slot == 0 {
		if int(t.size>>chunkBits) == len(t.chunks) {
			t.chunks = append(t.chunks, new([1 << chunkBits]txRecord))
		}
		t.at(t.size).key = key
		t.size++
		*slot = t.size
	}
	t.next = *slot
	return *slot - 1
}

func (t *txTable) slot(key uint64) *uint32 {
	mask := uint64(len(t.slots) - 1)
	for i := mix(key) & mask; ; i = (i + 1) & mask {
		if s := &t.slots[i]; *s == 0 || t.at(*s-1).key == key {
			return s
		}
	}
}

func (t *txTable) grow() {
	t.slots = make([]uint32, max(1024, 2*len(t.slots)))
	for i := range t.size {
		*t.slot(t.at(i).key) = i + 1
	}
}

func (t *txTable) all() iter.Seq[*txRecord] {
	return func(yield func(*txRecord) bool) {
		for i := range t.size {
			if !yield(t.at(i)) {
				return
			}
		}
	}
}

// mix spreads keys that are not hashes, as a test's or a model's may be.
func mix(key uint64) uint64 {
	key = (key ^ key>>32 + 1) * 0x9e3779b97f4a7c15
	key = (key ^ key>>29) * 0xbf58476d1ce4e5b9
	return key ^ key>>32
}

// bitset is a set of record numbers.
type bitset []uint64

// add reports whether i is new to the set.
func (s *bitset) add(i uint32) bool {
	word, bit := int(i>>6), uint64(1)<<(i&63)
	if word >= len(*s) {
		*s = append(*s, make([]uint64, word+1-len(*s))...)
	}
	fresh := (*s)[word]&bit == 0
	(*s)[word] |= bit
	return fresh
}
