package bucket

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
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
	var overdue []*Entry
	weight, bytes := 0, 0
	for _, e := range l.order {
		if e.stage == gone {
			continue
		}
		bytes += message.TxBytes(e.Tx)
		if full := weight >= p.limits.Reserve || bytes > message.MaxBlockBytes; e.Arrived > arrivedBy || (full && in != Owed) {
			break
		}
		overdue, weight = append(overdue, e), weight+int(e.weight)
	}
	return overdue
}

// MostAhead is MostAheadIn for the Single line.
func (p *Pool) MostAhead(buckets []int, replicas int) int {
	return p.MostAheadIn(buckets, Single, replicas)
}

// MostAheadIn is the most weight that a correct leader proposes from some buckets, given the number of
// replicas, before an entry that is now in the given line. That counts what it takes from the other lines meanwhile.
func (p *Pool) MostAheadIn(buckets []int, in Line, replicas int) int {
	// Each limit lets in one transaction more, whatever it weighs.
	extra := p.weightOf(ledger.MaxTxBytes+message.TxBytes(&ledger.Tx{})) - 1
	clients := min(p.limits.Entries*(1+extra), p.limits.Entries+p.weightOf(p.limits.Bytes)+extra)
	total := 0
	for _, b := range buckets {
		if in == Owed {
			total += p.queues[b].lines[Owed].weight
		} else {
			total += clients + replicas*(p.limits.Reserve+extra)
		}
	}
	if p.partition.Scheme == ByEveryPayer {
		return int(Lines) * (total + 1 + extra)
	}
	return total
}
