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
		lines := &p.queues[b].lines
		total += lines[Single].waiting + lines[Joint].waiting + lines[Owed].waiting
	}
	return total
}

// Holding reports whether some buckets have entries that wait for Release.
func (p *Pool) Holding(buckets []int) bool {
	return slices.ContainsFunc(buckets, func(b int) bool {
		lines := &p.queues[b].lines
		return len(lines[Single].held)+len(lines[Joint].held)+len(lines[Owed].held) > 0
	})
}

// Oldest is the entry that has waited longest in some buckets, or nil.
func (p *Pool) Oldest(buckets []int) *Entry {
	var oldest *Entry
	for in := range Lines {
		oldest = older(oldest, p.oldestIn(buckets, in))
	}
	return oldest
}

func (p *Pool) oldestIn(buckets []int, in Line) *Entry {
	var oldest *Entry
	for _, b := range buckets {
		oldest = older(oldest, p.queues[b].lines[in].head())
	}
	return oldest
}

func older(a, b *Entry) *Entry {
	if a == nil || (b != nil && b.Arrived < a.Arrived) {
		return b
	}
	return a
}

// Take fills a batch with entries that arrived by a given time: an equal weight from each line, and oldest first
// within one. An entry that ready turns down is held until Release, unless ready has dropped it.
func (p *Pool) Take(batch *Batch, buckets []int, arrivedBy time.Duration, ready func(*Entry) bool) {
	if len(buckets) == 0 {
		return
	}
	// The count carries over to the next block, so that even blocks of one transaction share fairly.
	served := &p.queues[buckets[0]].served
	var exhausted [Lines]bool
	for len(batch.Entries) < batch.Limit {
		next := Lines
		for in := range Lines {
			if !exhausted[in] && (next == Lines || served[in] < served[next]) {
				next = in
			}
		}
		if next == Lines {
			return
		}
		taken, fits := p.takeOne(batch, buckets, next, arrivedBy, ready)
		if !fits {
			return
		}
		if exhausted[next] = !taken; taken {
			// A line that has nothing saves nothing up.
			for in := range Lines {
				served[in] = max(served[in], served[next])
			}
			served[next] += int(batch.Entries[len(batch.Entries)-1].weight)
		}
	}
}

func (p *Pool) takeOne(batch *Batch, buckets []int, in Line, arrivedBy time.Duration, ready func(*Entry) bool) (taken, fits bool) {
	for {
		e := p.oldestIn(buckets, in)
		if e == nil || e.Arrived > arrivedBy {
			return false, true
		}
		bytes := message.TxBytes(e.Tx)
		if batch.bytes+bytes > message.MaxBlockBytes {
			return false, false
		}
		switch l := e.line; {
		case ready(e):
			l.pop(proposed)
			batch.Entries, batch.bytes = append(batch.Entries, e), batch.bytes+bytes
			return true, true
		case e.stage != gone:
			if l.pop(held); len(l.held) == 0 {
				p.holding = append(p.holding, l)
			}
			l.held = append(l.held, e)
		}
	}
}

// Held is about how many entries wait for Release.
func (p *Pool) Held() int {
	total := 0
	for _, l := range p.holding {
		total += len(l.held)
	}
	return total
}

// Release puts the held entries back in line.
func (p *Pool) Release() {
	for _, l := range p.holding {
		l.restore(l.held)
		l.held = nil
	}
	p.holding = p.holding[:0]
}

// Return puts back in line those entries of a batch that were not delivered.
func (p *Pool) Return(entries []*Entry) {
	rest := slices.DeleteFunc(entries, func(e *Entry) bool { return e.stage != proposed })
	for len(rest) > 0 {
		l := rest[0].line
		var same []*Entry
		rest = slices.DeleteFunc(rest, func(e *Entry) bool {
			if e.line == l {
				same = append(same, e)
			}
			return e.line == l
		})
		l.restore(same)
	}
}
