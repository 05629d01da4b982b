package analysis

import (
	"encoding/hex"
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// check is one of the things that the audit looks for, causes before effects.
type check int

const (
	blocksDiffer check = iota
	orderDiffers
	receiptsDiffer
	settledTwice
	overdrawn
	moneyNotConserved
	escrowLeaked
	checkpointsDiffer
	holdingsDiffer
	clientMisled
	checks
)

// findingsKept is how many findings of one check are spelled out. One fault
// tends to cause thousands.
const findingsKept = 3

type findings struct {
	texts  [checks][findingsKept]string
	counts [checks]int
}

func (f *findings) report(c check, format string, args ...any) {
	if f.counts[c] < findingsKept {
		f.texts[c][f.counts[c]] = fmt.Sprintf(format, args...)
	}
	f.counts[c]++
}

func (f *findings) list() []string {
	var list []string
	for c, count := range f.counts {
		list = append(list, f.texts[c][:min(count, findingsKept)]...)
		if count > findingsKept {
			list[len(list)-1] += fmt.Sprintf(" (and %d more of this kind)", count-findingsKept)
		}
	}
	return list
}

// position is a place in the global log: a block, or one of the marks below.
type position struct {
	block trail.BlockID
	mark  string
}

var (
	logStart        = position{mark: "the start of the log"}
	unknownPosition = position{mark: "a checkpoint"}
)

func (p position) String() string {
	if p.mark != "" {
		return p.mark
	}
	return p.block.String()
}

// said is a value, and the first replica that gave it.
type said[T comparable] struct {
	value T
	by    int
}

// agree notes a replica's value for key, and reports whether it is the same as
// the first that was given.
func agree[K, V comparable](known map[K]said[V], key K, value V, replica int) (first said[V], same bool) {
	first, ok := known[key]
	if !ok {
		first = said[V]{value, replica}
		known[key] = first
	}
	return first, first.value == value
}

type checkpointState struct{ digest, holdings [32]byte }

// audit holds the checks that run as events arrive.
type audit struct {
	findings
	// Two logs agree when each block has the same neighbours in both. Unlike a
	// comparison by index, that holds for a replica that resumed part-way.
	after, before map[position]said[position]
	checkpoints   map[uint64]said[checkpointState]
	supply        *said[ledger.Amount]
}

func newAudit() audit {
	return audit{
		after:       map[position]said[position]{},
		before:      map[position]said[position]{},
		checkpoints: map[uint64]said[checkpointState]{},
	}
}

func (a *audit) follows(replica int, previous, next position) {
	if first, same := agree(a.after, previous, next, replica); !same {
		a.report(orderDiffers, "the global order differs: after %s, replica %d has %s but replica %d has %s",
			previous, first.by, first.value, replica, next)
	} else if first, same := agree(a.before, next, previous, replica); !same {
		a.report(orderDiffers, "the global order differs: before %s, replica %d has %s but replica %d has %s",
			next, first.by, first.value, replica, previous)
	}
}

func (a *audit) checkpoint(replica int, seq uint64, digest [32]byte, totals ledger.Totals) {
	if first, same := agree(a.checkpoints, seq, checkpointState{digest, totals.Holdings}, replica); !same {
		a.report(checkpointsDiffer, "checkpoint %d differs: replica %d has digest %x, holdings %x; replica %d digest %x, holdings %x",
			seq, first.by, first.value.digest[:6], first.value.holdings[:6], replica, digest[:6], totals.Holdings[:6])
	}
	a.money(replica, fmt.Sprintf("checkpoint %d", seq), totals)
}

// money checks one replica's state at one moment.
func (a *audit) money(replica int, when string, t ledger.Totals) {
	var sum ledger.Amount
	_, carried := sum.AddOverflow(&t.Balances, &t.Escrowed)
	_, carriedAgain := sum.AddOverflow(&sum, &t.Objects)
	if t.Overflow || carried || carriedAgain {
		a.report(overdrawn, "replica %d has an overdraft at %s: a balance went below zero and wrapped", replica, when)
	} else if sum != t.Supply {
		a.report(moneyNotConserved, "money is not conserved at replica %d at %s: balances %s + escrowed %s + objects %s is not the supply, %s",
			replica, when, t.Balances.Dec(), t.Escrowed.Dec(), t.Objects.Dec(), t.Supply.Dec())
	}
	if a.supply == nil {
		a.supply = &said[ledger.Amount]{t.Supply, replica}
	} else if a.supply.value != t.Supply {
		a.report(moneyNotConserved, "money is not conserved: the supply is %s at replica %d at %s, but was %s at replica %d",
			t.Supply.Dec(), replica, when, a.supply.value.Dec(), a.supply.by)
	}
	if t.Open == 0 && !t.Escrowed.IsZero() {
		a.report(escrowLeaked, "replica %d holds %s in escrow at %s, with no open transaction", replica, t.Escrowed.Dec(), when)
	}
}

// txName is the start of a transaction's id, in hex.
func txName(key uint64) string {
	id := trail.IDOfKey(key)
	return hex.EncodeToString(id[:8])
}
