package bucket

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Overdue is OverdueIn for the Single line.
func (p *Pool) Overdue(bucket int, arrivedBy time.Duration) []*Entry {
	return p.OverdueIn(bucket, Single, arrivedBy)
}

// OverdueIn returns the oldest entries of a line that arrived by a given time: as many as a peer may forward,
// or all that are owed, since a leader learns of those from the ledger.
func (p *Pool) OverdueIn(bucket int, in Line, arrivedBy time.Duration) []*Entry {
	l := &p.queues[bucket].lines[in]
	l.head()
	var overdue Batch
	for _, e := range l.order {
		if e.stage == gone {
			continue
		}
		overdue.bytes += message.TxBytes(e.Tx)
		full := len(overdue.Entries) == p.limits.Reserve || overdue.bytes > message.MaxBlockBytes
		if e.Arrived > arrivedBy || (full && in != Owed) {
			break
		}
		overdue.Entries = append(overdue.Entries, e)
	}
	return overdue.Entries
}

// MostAhead is MostAheadIn for the Single line.
func (p *Pool) MostAhead(buckets []int, replicas int) int {
	return p.MostAheadIn(buckets, Single, replicas)
}

// MostAheadIn is the most entries that a correct leader proposes from some buckets, given the number of
// replicas, before one that is now in the given line. That counts what it takes from the other lines meanwhile.
func (p *Pool) MostAheadIn(buckets []int, in Line, replicas int) int {
	total := 0
	for _, b := range buckets {
		if in == Owed {
			total += p.queues[b].lines[Owed].entries
		} else {
			total += p.limits.Entries + replicas*p.limits.Reserve
		}
	}
	if p.partition.Scheme == ByEveryPayer {
		return int(Lines) * (total + 1)
	}
	return total
}
