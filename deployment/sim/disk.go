package sim

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// disk stores with group commit: one sync at a time, for all the writes that came before it began.
// A nil disk stores nothing and delays nothing.
type disk struct {
	durable map[message.Key]message.Message
	// syncing is the group on its way to the disk, and next the one that gathers meanwhile.
	syncing, next group
}

type group struct {
	writes []message.Record // one with no message erases
	stores bool
	// held is the output that must not leave before the writes are durable.
	held []heldOutput
}

type heldOutput func(at time.Duration)

func newDisk() *disk { return &disk{durable: map[message.Key]message.Message{}} }

// replacementDisk holds nothing but the record that makes its replica rejoin.
func replacementDisk() *disk {
	d := newDisk()
	d.apply([]message.Record{replica.RejoinRecord()})
	return d
}

func (d *disk) write(p *process, r message.Record) {
	if d == nil {
		return
	}
	if len(d.syncing.writes) == 0 && len(d.next.writes) == 0 {
		p.cluster.queue.add(p.clock, p, d)
	}
	d.next.writes = append(d.next.writes, r)
	d.next.stores = d.next.stores || r.Message != nil
}

func (d *disk) unsynced() bool { return d != nil && (d.next.stores || d.syncing.stores) }

func (d *disk) hold(output heldOutput) {
	last := &d.syncing
	if d.next.stores {
		last = &d.next
	}
	last.held = append(last.held, output)
}

// happen ends the sync that was under way, if any, and begins the next.
func (d *disk) happen(at time.Duration, p *process) {
	if !p.alive() {
		return
	}
	done := d.syncing
	d.apply(done.writes)
	at = max(at, p.clock)
	for _, output := range done.held {
		output(at)
	}
	clear(done.writes)
	clear(done.held)
	d.syncing, d.next = d.next, group{writes: done.writes[:0], held: done.held[:0]}
	if len(d.syncing.writes) > 0 {
		p.cluster.queue.add(at+p.cluster.syncTime, p, d)
	}
}

func (d *disk) apply(writes []message.Record) {
	for _, r := range writes {
		if r.Message == nil {
			delete(d.durable, r.Key)
		} else {
			d.durable[r.Key] = r.Message
		}
	}
}

// losePower drops the unsynced writes, all but a random first part of the group that was being synced.
func (d *disk) losePower(random *rand.Rand) {
	if d != nil {
		d.apply(d.syncing.writes[:random.IntN(len(d.syncing.writes)+1)])
		d.syncing, d.next = group{}, group{}
	}
}

func (d *disk) records() []message.Record {
	if d == nil {
		return nil
	}
	var records []message.Record
	for _, key := range slices.SortedFunc(maps.Keys(d.durable), compareKeys) {
		records = append(records, message.Record{Key: key, Message: d.durable[key]})
	}
	return records
}

func compareKeys(a, b message.Key) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Instance.Epoch, b.Instance.Epoch),
		cmp.Compare(a.Instance.Lane, b.Instance.Lane), cmp.Compare(a.SN, b.SN), cmp.Compare(a.View, b.View))
}
