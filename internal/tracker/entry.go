package tracker

import (
	"math"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const never = time.Duration(math.MaxInt64)

// mark is what has passed between the client and one replica about one transaction.
type mark uint8

const (
	refusalBits mark = 0x0f // the replica's standing refusal, or ledger.Pending
	sent        mark = 0x10
	settled     mark = 0x20 // its receipt is counted
)

func (m mark) refusal() ledger.Outcome { return ledger.Outcome(m & refusalBits) }

// mayHold reports whether the replica got the transaction and has said nothing. Acceptance is silent.
func (m mark) mayHold() bool { return m == sent }

// entry is a pending transaction.
type entry[T any] struct {
	tx    *ledger.Tx
	tag   T
	marks []mark
	// votes counts the replicas that stand by each outcome.
	votes [ledger.OutcomeUnknown + 1]uint16
	// asked counts the replicas that are marked sent, and silent those that mayHold.
	asked, silent uint16
	// repeated says that a silent replica got a second copy. Its Busy may then be about that copy alone.
	repeated bool
	askedAll bool

	busyLeader                  int16 // the one that retryAt is for
	resends, retries            uint8
	resendAt, retryAt, decideAt time.Duration
	due                         time.Duration // the least of the three
	position                    int           // in the queue
}

// set changes a replica's mark and keeps the counts in step.
func (e *entry[T]) set(replica int, m mark) {
	old := e.marks[replica]
	e.marks[replica] = m
	if old&sent == 0 && m&sent != 0 {
		e.asked++
	}
	if old.mayHold() {
		e.silent--
	}
	if m.mayHold() {
		e.silent++
	}
	if refusal := old.refusal(); refusal != ledger.Pending {
		e.votes[refusal]--
	}
	if refusal := m.refusal(); refusal != ledger.Pending {
		e.votes[refusal]++
	}
}

// queue is a heap of all pending entries, by when each next needs attention.
type queue[T any] []*entry[T]

func (q queue[T]) Len() int           { return len(q) }
func (q queue[T]) Less(i, j int) bool { return q[i].due < q[j].due }

func (q queue[T]) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].position, q[j].position = i, j
}

func (q *queue[T]) Push(x any) {
	e := x.(*entry[T])
	e.position = len(*q)
	*q = append(*q, e)
}

func (q *queue[T]) Pop() any {
	last := len(*q) - 1
	e := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return e
}
