package bucket

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Batch is a block in the making.
type Batch struct {
	Entries []*Entry
	// Limit is the most entries.
	Limit int
	bytes int
}

// Waiting counts the entries that Take could find in some buckets.
func (p *Pool) Waiting(buckets []int) int {
	total := 0
	for _, b := range buckets {
		total += p.queues[b].waiting
	}
	return total
}

// Holding reports whether some buckets have entries that wait for Release.
func (p *Pool) Holding(buckets []int) bool {
	return slices.ContainsFunc(buckets, func(b int) bool { return len(p.queues[b].held) > 0 })
}

// Oldest is the entry that has waited longest in some buckets, or nil.
func (p *Pool) Oldest(buckets []int) *Entry {
	var oldest *Entry
	for _, b := range buckets {
		if e := p.queues[b].head(); e != nil && (oldest == nil || e.Arrived < oldest.Arrived) {
			oldest = e
		}
	}
	return oldest
}

// Take fills a batch, oldest first, with entries that arrived by a given time. One that ready turns down is
// held until Release.
func (p *Pool) Take(batch *Batch, buckets []int, arrivedBy time.Duration, ready func(*Entry) bool) {
	for len(batch.Entries) < batch.Limit {
		e := p.Oldest(buckets)
		if e == nil || e.Arrived > arrivedBy || batch.bytes+message.TxBytes(e.Tx) > message.MaxBlockBytes {
			return
		}
		q := e.queue
		if !ready(e) {
			if q.pop(held); len(q.held) == 0 {
				p.holding = append(p.holding, q)
			}
			q.held = append(q.held, e)
			continue
		}
		q.pop(proposed)
		batch.Entries = append(batch.Entries, e)
		batch.bytes += message.TxBytes(e.Tx)
	}
}

// Release puts the held entries back in line.
func (p *Pool) Release() {
	for _, q := range p.holding {
		q.restore(q.held)
		q.held = nil
	}
	p.holding = p.holding[:0]
}

// Return puts back in line those entries of a batch that were not delivered.
func (p *Pool) Return(entries []*Entry) {
	rest := slices.DeleteFunc(entries, func(e *Entry) bool { return e.stage != proposed })
	for len(rest) > 0 {
		q := rest[0].queue
		var same []*Entry
		rest = slices.DeleteFunc(rest, func(e *Entry) bool {
			if e.queue == q {
				same = append(same, e)
			}
			return e.queue == q
		})
		q.restore(same)
	}
}

// Overdue returns the oldest entries of a bucket that arrived by a given time, as many as a peer may forward.
func (p *Pool) Overdue(bucket int, arrivedBy time.Duration) []*Entry {
	q := &p.queues[bucket]
	q.head()
	overdue := Batch{Limit: p.limits.Reserve}
	for _, e := range q.line {
		if e.stage == gone {
			continue
		}
		overdue.bytes += message.TxBytes(e.Tx)
		if e.Arrived > arrivedBy || len(overdue.Entries) == overdue.Limit || overdue.bytes > message.MaxBlockBytes {
			break
		}
		overdue.Entries = append(overdue.Entries, e)
	}
	return overdue.Entries
}

// MostAhead is the most entries that a correct leader can have in some buckets, given the number of replicas.
// It proposes no more than that before one that was forwarded to it.
func (p *Pool) MostAhead(buckets []int, replicas int) int {
	total := 0
	for _, b := range buckets {
		total += p.limits.Entries + replicas*p.limits.Reserve + p.queues[b].owed
	}
	return total
}
