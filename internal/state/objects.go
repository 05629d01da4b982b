package state

import (
	"bytes"
	"slices"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Storage is free, so without a cap one client could grow the state until no snapshot can be sent.
const (
	maxObjectsBytes = 256 << 20
	objectOverhead  = 64
)

// Objects holds the shared objects. One task at a time may Apply, while any goroutine may Get.
type Objects struct {
	mu      sync.Mutex // for Get and for writes; the applying task reads without it
	genesis map[ledger.Address]ledger.Object
	table   table[ledger.Object]
	bytes   int // of the table, towards maxObjectsBytes
	staging staging
	allowed map[ledger.Address][]ledger.Address // see sortedAllow
	growth  *Growth
}

// NewObjects returns the objects of a genesis.
func NewObjects(genesis *ledger.Genesis, growth *Growth) *Objects {
	return &Objects{genesis: genesis.Objects, allowed: map[ledger.Address][]ledger.Address{}, growth: growth}
}

// Len counts the objects that have been touched.
func (o *Objects) Len() int { return len(o.table.rows) }

// Addresses lists the objects that have been touched.
func (o *Objects) Addresses() []ledger.Address {
	addresses := make([]ledger.Address, o.Len())
	for i := range addresses {
		addresses[i] = o.table.rows[i].address
	}
	return addresses
}

// Get returns a copy of an object.
func (o *Objects) Get(address ledger.Address) ledger.Object {
	o.mu.Lock()
	defer o.mu.Unlock()
	return cloneObject(o.load(address).object)
}

// Apply runs a transaction's operations in order, all or nothing, and reports whether they took effect.
func (o *Objects) Apply(tx *ledger.Tx) bool {
	s := &o.staging
	s.objects, s.tx = o, tx
	defer s.reset()
	for i := range tx.Ops {
		if s.run(&tx.Ops[i]) != nil {
			return false
		}
	}
	total := o.bytes + o.addedBytes(s.changes)
	if total > maxObjectsBytes {
		return false
	}
	o.bytes = total
	o.mu.Lock()
	defer o.mu.Unlock()
	for i := range s.changes {
		if change := &s.changes[i]; change.stored {
			o.table.rows[change.row].value = change.object
		} else {
			o.countRow(change.address)
			o.table.add(change.address, change.object)
		}
	}
	return true
}

func (o *Objects) countRow(address ledger.Address) {
	if _, inGenesis := o.genesis[address]; !inGenesis {
		o.growth.created.Add(1)
	}
}

func (o *Objects) addedBytes(changes []change) int {
	growth := 0
	for i := range changes {
		growth += len(changes[i].object.Value)
		if changes[i].stored {
			growth -= len(o.table.rows[changes[i].row].value.Value)
		} else {
			growth += objectOverhead
		}
	}
	return growth
}

func (o *Objects) load(address ledger.Address) change {
	if row, stored := o.table.find(&address); stored {
		return change{address, o.table.rows[row].value, row, true}
	}
	return change{address: address, object: o.genesis[address]}
}

// sortedAllow returns an object's allow list in order. A trace's lists have thousands of entries.
func (o *Objects) sortedAllow(address ledger.Address, allow []ledger.Address) []ledger.Address {
	if len(allow) <= 1 {
		return allow
	}
	sorted, found := o.allowed[address]
	if !found {
		if sorted = allow; !slices.IsSortedFunc(allow, ledger.Address.Compare) {
			sorted = slices.SortedFunc(slices.Values(allow), ledger.Address.Compare)
		}
		o.allowed[address] = sorted
	}
	return sorted
}

func cloneObject(object ledger.Object) ledger.Object {
	return ledger.Object{Balance: object.Balance, Value: bytes.Clone(object.Value), Allow: slices.Clone(object.Allow)}
}

// Encode writes the touched objects in address order.
func (o *Objects) Encode(e *Encoder) {
	o.table.encode(e, func(object *ledger.Object, e *Encoder) {
		e.Amount(&object.Balance)
		e.Bytes(object.Value)
	})
}

// Decode reads what Encode wrote into new Objects.
func (o *Objects) Decode(d *Decoder) {
	o.table.decode(d, func(address ledger.Address) ledger.Object {
		object := ledger.Object{Balance: d.Amount(), Value: cloneValue(d.Bytes()), Allow: o.genesis[address].Allow}
		o.bytes += objectOverhead + len(object.Value)
		o.countRow(address)
		return object
	})
}

// cloneValue detaches a value from the buffer it came in. An empty value is always nil,
// so that no contract can tell a restored replica from another.
func cloneValue(value []byte) []byte { return append([]byte(nil), value...) }
