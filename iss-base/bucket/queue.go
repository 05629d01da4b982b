package bucket

import (
	"time"

	"github.com/orthrus-bft/orthrus/internal/idmap"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

type stage uint8

const (
	waiting stage = iota
	// held is set aside by the leader, until a credit comes.
	held
	// proposed is in one of this replica's undelivered blocks.
	proposed
	// gone is delivered or dropped. The entry stays in its line until the head passes it.
	gone
)

// Line is one of the queues of a bucket. A leader takes from them in turn, and each has its own room, so a
// flood of one kind cannot keep the others out. Only the scheme ByEveryPayer uses more than the first.
type Line uint8

// The lines.
const (
	// Single holds the transactions that are in this bucket alone.
	Single Line = iota
	// Joint holds those that are in other buckets too.
	Joint
	// Owed holds the open transactions that lack the verdict of this bucket's instance.
	Owed
	// Lines is their number.
	Lines
)

// Where an entry came from, if not from a peer.
const (
	fromClient = -1
	fromLedger = -2
)

// Entry is a transaction in one bucket.
type Entry struct {
	// Tx is nil once the entry is gone.
	Tx      *ledger.Tx
	Arrived time.Duration
	line    *line
	// bytes and weight spare the pool a look at the transaction, which has left the cache by its delivery.
	bytes, weight int32
	origin        int32
	stage         stage
	petitioned    bool
}

// Owed reports whether the transaction is open, and lacks the verdict of this bucket's instance.
func (e *Entry) Owed() bool { return e.origin == fromLedger }

// Petitioned reports whether a peer has singled the entry out, with Pool.Petition.
func (e *Entry) Petitioned() bool { return e.petitioned }

// delivered stands in the index for every transaction that is delivered but not yet executed.
var delivered = &Entry{stage: gone}

// queue is one bucket.
type queue struct {
	index idmap.Map[Entry]
	lines [Lines]line
	// served is the weight that a leader has taken from each line. It goes on with the least.
	served [Lines]int
}

type line struct {
	pool  *Pool
	queue *queue
	// order holds the waiting entries, oldest first, among gone ones.
	order []*Entry
	held  []*Entry
	// waiting counts the live entries in order. Entries, bytes and weight count all that are not gone.
	waiting, entries, bytes, weight int
	// forwarded weighs, for each peer, the entries that were let in on its reserve.
	forwarded map[int32]int
	// petitions holds each peer's latest.
	petitions map[int]*Entry
	// shares weighs the entries of a Joint line, by shareOf.
	shares map[int]int
}

func (l *line) push(tx *ledger.Tx, origin int32, arrived time.Duration) {
	e := &Entry{Tx: tx, Arrived: arrived, line: l, bytes: int32(len(tx.Raw)), weight: int32(l.pool.Weight(tx)), origin: origin}
	l.queue.index.Put(&tx.ID, e)
	if l.head(); len(l.order) > 2*l.waiting+64 {
		l.compact()
	}
	l.order = append(l.order, e)
	l.waiting++
	e.account(1)
}

func (e *Entry) account(change int) {
	l := e.line
	l.entries += change
	l.bytes += change * int(e.bytes)
	weight := change * int(e.weight)
	l.weight += weight
	if e.origin >= 0 {
		if l.forwarded == nil {
			l.forwarded = map[int32]int{}
		}
		l.forwarded[e.origin] += weight
	}
	if l == &l.queue.lines[Joint] {
		if l.shares == nil {
			l.shares = map[int]int{}
		}
		l.shares[shareOf(l.pool.partition.Of(e.Tx, make([]int, 0, 8)))] += weight
	}
}

// shareOf tells apart, within a Joint line, the pairs of buckets. Transactions in three or more have one share
// together, since it is not known which of their buckets they wait for.
func shareOf(buckets []int) int {
	if len(buckets) > 2 {
		return -1
	}
	return buckets[0] + buckets[1]
}

// retire makes an entry gone. The caller updates the index.
func (e *Entry) retire() {
	if e == nil || e.stage == gone {
		return
	}
	if e.stage == waiting {
		e.line.waiting--
	}
	e.account(-1)
	e.Tx, e.stage = nil, gone
}

// head is the oldest waiting entry, or nil.
func (l *line) head() *Entry {
	for len(l.order) > 0 && l.order[0].stage == gone {
		l.order[0], l.order = nil, l.order[1:]
	}
	if len(l.order) == 0 {
		return nil
	}
	return l.order[0]
}

// pop takes the head out of the line.
func (l *line) pop(next stage) {
	l.order[0].stage = next
	l.order[0], l.order = nil, l.order[1:]
	l.waiting--
}

// compact drops the gone entries that an old waiting one keeps in the line.
func (l *line) compact() {
	live := make([]*Entry, 0, 2*l.waiting)
	for _, e := range l.order {
		if e.stage != gone {
			live = append(live, e)
		}
	}
	l.order = live
}

// restore puts entries back at the head of the line.
func (l *line) restore(entries []*Entry) {
	front := make([]*Entry, 0, len(entries)+len(l.order))
	for _, e := range entries {
		if e.stage != gone {
			e.stage = waiting
			front = append(front, e)
		}
	}
	l.waiting += len(front)
	l.order = append(front, l.order...)
}
