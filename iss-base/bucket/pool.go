package bucket

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/internal/idmap"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Limits bound the Single and the Joint line of each bucket.
type Limits struct {
	// Entries and Bytes bound what clients may add.
	Entries, Bytes int
	// JointShare, unless it is 0, bounds the weight that clients may add for any one pair of buckets.
	// Those entries wait for the slower of the two, which must not fill the line.
	JointShare int
	// Reserve is how much more weight each peer may forward, so that a full bucket cannot hide censorship.
	Reserve int
	// SlotBytes is a block's bytes divided by its most transactions. With 0, every transaction weighs 1.
	SlotBytes int
}

// Pool is one replica's buckets. It knows a transaction from its arrival until its block has executed.
type Pool struct {
	partition Partition
	limits    Limits
	queues    []queue
	// holding lists the lines that have held entries.
	holding []*line
	scratch []int
}

// NewPool makes an empty pool.
func NewPool(partition Partition, limits Limits) *Pool {
	p := &Pool{partition: partition, limits: limits, queues: make([]queue, partition.Buckets)}
	for b := range p.queues {
		for i := range Lines {
			p.queues[b].lines[i] = line{pool: p, queue: &p.queues[b]}
		}
	}
	return p
}

// Weight is how many of a block's places a transaction takes, by its number or by its bytes.
func (p *Pool) Weight(tx *ledger.Tx) int { return p.weightOf(message.TxBytes(tx)) }

func (p *Pool) weightOf(bytes int) int {
	if slot := p.limits.SlotBytes; slot > 0 && bytes > slot {
		return (bytes + slot - 1) / slot
	}
	return 1
}

// lineFor is where a transaction with the given buckets waits in each, until it is owed.
func lineFor(buckets []int) Line {
	if len(buckets) > 1 {
		return Joint
	}
	return Single
}

func (p *Pool) bucketsOf(tx *ledger.Tx) []int {
	p.scratch = p.partition.Of(tx, p.scratch[:0])
	return p.scratch
}

// source is the bucket that a lane's block took a transaction from, or nil if the lane has none.
func (p *Pool) source(lane int, tx *ledger.Tx) *queue {
	if p.partition.Scheme != ByEveryPayer {
		return &p.queues[p.bucketsOf(tx)[0]]
	}
	if lane >= len(p.queues) {
		return nil
	}
	return &p.queues[lane]
}

// Probe reports whether a transaction is in the pool, and if not, whether all its buckets have room.
func (p *Pool) Probe(tx *ledger.Tx) (known, room bool) {
	buckets := p.bucketsOf(tx)
	room = true
	for _, b := range buckets {
		q := &p.queues[b]
		if q.index.Get(&tx.ID) != nil {
			return true, false
		}
		l := &q.lines[lineFor(buckets)]
		room = room && l.entries < p.limits.Entries && l.bytes < p.limits.Bytes
		if len(buckets) > 1 && p.limits.JointShare > 0 {
			room = room && l.shares[shareOf(buckets)] < p.limits.JointShare
		}
	}
	return false, room
}

// Add adds a client's transaction, for which Probe has just found room.
func (p *Pool) Add(tx *ledger.Tx, now time.Duration) {
	buckets := p.bucketsOf(tx)
	for _, b := range buckets {
		p.queues[b].lines[lineFor(buckets)].push(tx, fromClient, now)
	}
}

// AddForwarded adds a transaction to each of its buckets that lacks it and where the peer has reserve left.
func (p *Pool) AddForwarded(tx *ledger.Tx, peer int, now time.Duration) {
	buckets := p.bucketsOf(tx)
	for _, b := range buckets {
		l := &p.queues[b].lines[lineFor(buckets)]
		if l.queue.index.Get(&tx.ID) == nil && l.forwarded[int32(peer)] < p.limits.Reserve {
			l.push(tx, int32(peer), now)
		}
	}
}

// Petition singles out a waiting transaction on a peer's behalf. A peer has one such in each line at a time.
func (p *Pool) Petition(tx *ledger.Tx, peer int) {
	for _, b := range p.bucketsOf(tx) {
		e := p.queues[b].index.Get(&tx.ID)
		if e == nil || e.stage == gone {
			continue
		}
		if e.line.petitions == nil {
			e.line.petitions = map[int]*Entry{}
		}
		if earlier := e.line.petitions[peer]; earlier == nil || earlier.stage == gone {
			e.line.petitions[peer], e.petitioned = e, true
		}
	}
}

// Owe keeps an open transaction in a bucket that owes it a verdict. It refuses none: the limit on owed legs
// applies to the blocks that open them.
func (p *Pool) Owe(bucket int, tx *ledger.Tx, now time.Duration) {
	owed := &p.queues[bucket].lines[Owed]
	switch e := owed.queue.index.Get(&tx.ID); {
	case e == nil:
		owed.push(tx, fromLedger, now)
	case e.stage == gone || e.Owed():
	case e.stage == proposed:
		e.account(-1)
		e.line, e.origin = owed, fromLedger
		e.account(1)
	default:
		e.retire()
		owed.push(tx, fromLedger, e.Arrived)
	}
}

// Drop removes an entry that can no longer settle.
func (p *Pool) Drop(e *Entry) {
	if e.stage != gone {
		e.line.queue.index.Delete(&e.Tx.ID)
		e.retire()
	}
}

// Delivered takes a block's transactions out of their lines. They stay known, so that a resend is not queued.
func (p *Pool) Delivered(lane int, txs []*ledger.Tx) {
	p.retire(lane, txs, func(q *queue, id *ledger.TxID) *Entry { return q.index.Put(id, delivered) })
}

// Executed forgets a block's transactions. From here on the ledger answers for them.
func (p *Pool) Executed(lane int, txs []*ledger.Tx) {
	p.retire(lane, txs, func(q *queue, id *ledger.TxID) *Entry { return q.index.Delete(id) })
}

// retire makes gone the entry that unlist finds for each transaction of a lane's block.
func (p *Pool) retire(lane int, txs []*ledger.Tx, unlist func(*queue, *ledger.TxID) *Entry) {
	for some := range slices.Chunk(txs, idmap.WarmIDs) {
		// Most of a block is from one bucket, unless leaders have many.
		if q := p.source(lane, some[0]); q != nil {
			q.index.Warm(len(some), func(i int) *ledger.TxID { return &some[i].ID }, func(e *Entry) int { return int(e.stage) })
		}
		for _, tx := range some {
			if q := p.source(lane, tx); q != nil {
				unlist(q, &tx.ID).retire()
			}
		}
	}
}

// Rewind forgets what was delivered or owed, when a snapshot replaces the ledger that knew of it.
func (p *Pool) Rewind() {
	for i := range p.queues {
		q := &p.queues[i]
		var kept idmap.Map[Entry]
		for id, e := range q.index.All() {
			if e.Owed() {
				e.retire()
			}
			if e.stage != gone {
				kept.Put(&id, e)
			}
		}
		q.index = kept
	}
}

// Counts returns how many entries the pool holds, and how many of those are owed.
func (p *Pool) Counts() (entries, owed int) {
	for i := range p.queues {
		lines := &p.queues[i].lines
		entries += lines[Single].entries + lines[Joint].entries + lines[Owed].entries
		owed += lines[Owed].entries
	}
	return entries, owed
}
