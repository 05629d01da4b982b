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
	queue   *queue
	bytes   int32
	origin  int32
	stage   stage
}

// Owed reports whether the transaction is open, and lacks the verdict of this bucket's instance.
func (e *Entry) Owed() bool { return e.origin == fromLedger }

// delivered stands in the index for every transaction that is delivered but not yet executed.
var delivered = &Entry{stage: gone}

// queue is one bucket.
type queue struct {
	index idmap.Map[Entry]
	// line holds the waiting entries, oldest first, among gone ones.
	line []*Entry
	held []*Entry
	// waiting counts the live entries of the line. Entries and bytes count all that are not gone.
	waiting, entries, bytes int
	owed                    int
	// forwarded counts, for each peer, the entries that were let in on its reserve.
	forwarded map[int32]int
}

func (q *queue) push(tx *ledger.Tx, origin int32, now time.Duration) {
	e := &Entry{Tx: tx, Arrived: now, queue: q, bytes: int32(len(tx.Raw)), origin: origin}
	q.index.Put(&tx.ID, e)
	if q.head(); len(q.line) > 2*q.waiting+64 {
		q.compact()
	}
	q.line = append(q.line, e)
	q.waiting++
	q.account(e, 1)
}

func (q *queue) account(e *Entry, change int) {
	q.entries += change
	q.bytes += change * int(e.bytes)
	switch e.origin {
	case fromClient:
	case fromLedger:
		q.owed += change
	default:
		if q.forwarded == nil {
			q.forwarded = map[int32]int{}
		}
		q.forwarded[e.origin] += change
	}
}

// retire makes an entry gone. The caller updates the index.
func (q *queue) retire(e *Entry) {
	if e == nil || e.stage == gone {
		return
	}
	if e.stage == waiting {
		q.waiting--
	}
	q.account(e, -1)
	e.Tx, e.stage = nil, gone
}

// head is the oldest waiting entry, or nil.
func (q *queue) head() *Entry {
	for len(q.line) > 0 && q.line[0].stage == gone {
		q.line[0], q.line = nil, q.line[1:]
	}
	if len(q.line) == 0 {
		return nil
	}
	return q.line[0]
}

// pop takes the head out of the line.
func (q *queue) pop(next stage) {
	q.line[0].stage = next
	q.line[0], q.line = nil, q.line[1:]
	q.waiting--
}

// compact drops the gone entries that an old waiting one keeps in the line.
func (q *queue) compact() {
	live := make([]*Entry, 0, 2*q.waiting)
	for _, e := range q.line {
		if e.stage != gone {
			live = append(live, e)
		}
	}
	q.line = live
}

// restore puts entries back at the head of the line.
func (q *queue) restore(entries []*Entry) {
	front := make([]*Entry, 0, len(entries)+len(q.line))
	for _, e := range entries {
		if e.stage != gone {
			e.stage = waiting
			front = append(front, e)
		}
	}
	q.waiting += len(front)
	q.line = append(front, q.line...)
}
