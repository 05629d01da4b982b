// Package idmap maps transaction ids to pointers.
//
// A replica looks each id up several times, long after it last touched the map, so the cost is cache misses.
// Unlike the built-in map, this one lets a caller overlap them with Warm, and it shrinks after a burst.
package idmap

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"math/rand/v2"
	"runtime"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	fewestSlots = 8
	// keptSlots is the size up to which a map never shrinks, so that blocks that come and go do not resize it.
	keptSlots = 1 << 12
)

// Map probes linearly, and is at most half full. The zero value is empty.
type Map[V any] struct {
	hashes []uint32 // 0 for a free slot; small enough to stay in the cache
	slots  []slot[V]
	count  int
}

type slot[V any] struct {
	id    ledger.TxID
	value *V
}

// seeds keep clients from aiming ids at one slot. No result depends on them.
var seeds = [...]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64(), rand.Uint64()}

func hash(id *ledger.TxID) uint32 {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(id[8*i:]) ^ seeds[i] }
	a, b := bits.Mul64(word(0), word(1))
	c, d := bits.Mul64(word(2), word(3))
	high, low := bits.Mul64(a^d, b^c)
	return uint32(high^low) | 1<<31
}

func (m *Map[V]) mask() uint32 { return uint32(len(m.hashes) - 1) }

// find returns the slot that holds an id, or else the free one where it belongs.
func (m *Map[V]) find(id *ledger.TxID, h uint32) (at uint32, found bool) {
	for at = h & m.mask(); m.hashes[at] != 0; at = (at + 1) & m.mask() {
		if m.hashes[at] == h && m.slots[at].id == *id {
			return at, true
		}
	}
	return at, false
}

// Len counts the ids.
func (m *Map[V]) Len() int { return m.count }

// Get returns an id's value, or nil.
func (m *Map[V]) Get(id *ledger.TxID) *V {
	if m.count > 0 {
		if at, found := m.find(id, hash(id)); found {
			return m.slots[at].value
		}
	}
	return nil
}

// Put sets an id's value, and returns the one before, or nil.
func (m *Map[V]) Put(id *ledger.TxID, value *V) (old *V) {
	if 2*m.count >= len(m.slots) {
		m.resize(max(fewestSlots, 2*len(m.slots)))
	}
	h := hash(id)
	at, found := m.find(id, h)
	if found {
		old = m.slots[at].value
	} else {
		m.count++
	}
	m.hashes[at], m.slots[at] = h, slot[V]{*id, value}
	return old
}

// Delete removes an id, and returns its value, or nil.
func (m *Map[V]) Delete(id *ledger.TxID) (old *V) {
	if m.count == 0 {
		return nil
	}
	hole, found := m.find(id, hash(id))
	if !found {
		return nil
	}
	old = m.slots[hole].value
	// Each later slot of the run moves into the hole, unless that would put it before its own place.
	for at := (hole + 1) & m.mask(); m.hashes[at] != 0; at = (at + 1) & m.mask() {
		if (at-m.hashes[at])&m.mask() >= (at-hole)&m.mask() {
			m.hashes[hole], m.slots[hole], hole = m.hashes[at], m.slots[at], at
		}
	}
	m.hashes[hole], m.slots[hole].value = 0, nil
	if m.count--; len(m.slots) > keptSlots && m.count < len(m.slots)/16 {
		m.resize(len(m.slots) / 2)
	}
	return old
}

func (m *Map[V]) resize(size int) {
	old := *m
	m.hashes, m.slots = make([]uint32, size), make([]slot[V], size)
	for i, h := range old.hashes {
		if h != 0 {
			at, _ := m.find(&old.slots[i].id, h)
			m.hashes[at], m.slots[at] = h, old.slots[i]
		}
	}
}

// All yields the ids and values in no fixed order. The map must not change meanwhile.
func (m *Map[V]) All() iter.Seq2[ledger.TxID, *V] {
	return func(yield func(ledger.TxID, *V) bool) {
		for i, h := range m.hashes {
			if h != 0 && !yield(m.slots[i].id, m.slots[i].value) {
				return
			}
		}
	}
}

// WarmIDs is the most ids that Warm takes.
const WarmIDs = 64

// Warm reads where n ids belong, and what is there. Its loops hardly branch, so their cache misses overlap.
func (m *Map[V]) Warm(n int, id func(int) *ledger.TxID, read func(*V) int) {
	if len(m.slots) == 0 {
		return
	}
	var places [WarmIDs]uint32
	var values [WarmIDs]*V
	for i := range n {
		places[i] = hash(id(i)) & m.mask()
	}
	sink := 0
	for i, at := range places[:n] {
		values[i] = m.slots[at].value
		sink += int(m.hashes[at]) + int(m.slots[at].id[0])
	}
	for _, value := range values[:n] {
		if value != nil {
			sink += read(value)
		}
	}
	runtime.KeepAlive(sink)
}
