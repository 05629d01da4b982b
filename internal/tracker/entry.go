package tracker

import (
	"math"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	never       = time.Duration(math.MaxInt64)
	lastOutcome = ledger.LedgerFull // it must fit refusalBits
)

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
	id    ledger.TxID
	tx    *ledger.Tx
	tag   T
	marks []mark
	// fewMarks holds the marks of a small cluster, which spares a cache miss for each receipt.
	fewMarks [8]mark
	// votes counts the replicas that stand by each outcome.
	votes [lastOutcome + 1]uint16
	// asked counts the replicas that are marked sent, and silent those that mayHold.
	asked, silent uint16
	// repeated says that a silent replica got a second copy. Its Busy may then be about that copy alone.
	repeated bool
	askedAll bool

	busyLeader                  int16 // the one that retryAt is for
	resends, retries            uint8
	resendAt, retryAt, decideAt time.Duration
	position                    int // in the queue, under the least of the three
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
