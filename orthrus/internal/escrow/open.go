package escrow

import (
	"maps"
	"slices"
	"sync"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A leg's verdict is the outcome that its transaction would have if that leg decided alone.
const (
	noVerdict = ledger.Pending
	escrowed  = ledger.Committed
)

// leg stands for a transaction's debits in one instance.
type leg struct {
	blockID // sn is set with the verdict
	verdict ledger.Outcome
	opened  bool // the cut of its block holds no other verdict
}

// openTx is a transaction with several legs, from its first verdict until it settles.
type openTx struct {
	tx      *ledger.Tx
	legs    []leg // by instance; under the lock of openTxs until all have verdicts
	decided int   // legs with a verdict; under that lock too
	ordered int   // escrowed legs whose blocks the glog has passed; only the glog's task uses it
}

func newOpenTx(tx *ledger.Tx, assigner ledger.Assigner) *openTx {
	o := &openTx{tx: tx, legs: make([]leg, 0, 2)}
	for i := range tx.Debits {
		instance := assigner.Assign(tx.Debits[i].Account)
		if at, found := o.findLeg(instance); !found {
			o.legs = slices.Insert(o.legs, at, leg{blockID: blockID{instance: instance}})
		}
	}
	return o
}

func (o *openTx) findLeg(instance int) (int, bool) {
	return slices.BinarySearchFunc(o.legs, instance, func(l leg, instance int) int { return l.instance - instance })
}

// leg returns the leg of an instance that has one.
func (o *openTx) leg(instance int) *leg {
	at, _ := o.findLeg(instance)
	return &o.legs[at]
}

func (o *openTx) hasVerdictIn(cut []uint64) bool {
	return slices.ContainsFunc(o.legs, func(l leg) bool { return l.verdict != noVerdict && l.in(cut) })
}

// verdict sums up the legs: the verdict of the lowest failed instance, or else escrowed.
func (o *openTx) verdict() ledger.Outcome {
	for _, l := range o.legs {
		if l.verdict != escrowed {
			return l.verdict
		}
	}
	return escrowed
}

// openTxs is the open transactions with several legs, which the tasks of all instances share.
type openTxs struct {
	mu    sync.Mutex
	byID  map[ledger.TxID]*openTx
	debts debts
}

// decide records a leg's verdict, and says whether it was the transaction's first and its last.
func (t *openTxs) decide(tx *ledger.Tx, b *block, verdict ledger.Outcome, assigner ledger.Assigner) (o *openTx, first, last bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if o = t.byID[tx.ID]; o == nil {
		o = newOpenTx(tx, assigner)
		t.byID[tx.ID] = o
	}
	own, opens := o.leg(b.Instance), !o.hasVerdictIn(b.cut)
	own.sn, own.verdict = b.SN, verdict
	t.debts.discharge(o, b.Instance)
	if opens {
		t.debts.charge(o, own)
	}
	o.decided++
	return o, o.decided == 1, o.decided == len(o.legs)
}

// awaits reports whether a transaction lacks the verdict of b's instance, and has one within b's cut.
// A verdict outside the cut does not count: only some replicas would have seen it by now.
func (t *openTxs) awaits(id ledger.TxID, b *block) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	o := t.byID[id]
	return o != nil && o.leg(b.Instance).verdict == noVerdict && o.hasVerdictIn(b.cut)
}

func (t *openTxs) remove(settled []*openTx) {
	for some := range slices.Chunk(settled, state.LockedTxs) {
		t.mu.Lock()
		for _, o := range some {
			delete(t.byID, o.tx.ID)
		}
		t.mu.Unlock()
	}
}

const anyInstance = -1

// appendOwed adds the verdicts that a transaction, if it is open, lacks from an instance.
func (t *openTxs) appendOwed(owed []execution.Owed, id ledger.TxID, instance int) []execution.Owed {
	t.mu.Lock()
	defer t.mu.Unlock()
	if o := t.byID[id]; o != nil {
		for _, l := range o.legs {
			if l.verdict == noVerdict && (instance == anyInstance || instance == l.instance) {
				owed = append(owed, execution.Owed{Instance: l.instance, Tx: o.tx})
			}
		}
	}
	return owed
}

// sorted lists the open transactions by id, while no task runs.
func (t *openTxs) sorted() []*openTx {
	return slices.SortedFunc(maps.Values(t.byID), func(a, b *openTx) int { return a.tx.ID.Compare(b.tx.ID) })
}

func (t *openTxs) encode(e *state.Encoder) {
	e.Count(len(t.byID))
	for _, o := range t.sorted() {
		e.Bytes(o.tx.Raw)
		for _, l := range o.legs {
			e.Number(uint64(l.verdict))
			e.Number(l.sn)
		}
	}
}

func (t *openTxs) decode(d *state.Decoder, cluster ledger.ClusterID, assigner ledger.Assigner) {
	for range d.Items() {
		tx, err := ledger.Parse(cluster, slices.Clone(d.Bytes()))
		if err != nil || tx.Validate() != nil {
			d.Require(false, "an open transaction is malformed")
			return
		}
		o := newOpenTx(tx, assigner)
		for i := range o.legs {
			l := &o.legs[i]
			l.verdict, l.sn = ledger.Outcome(d.Index(int(ledger.NonceUsed)+1)), d.Number()
			if l.verdict != noVerdict {
				o.decided++
			}
			if l.verdict == escrowed {
				o.ordered++ // a checkpoint runs the glog through all its blocks
			}
		}
		if o.decided == 1 { // of several, to blame the wrong one would hold a correct leader up
			t.debts.charge(o, &o.legs[slices.IndexFunc(o.legs, func(l leg) bool { return l.verdict != noVerdict })])
		}
		t.byID[tx.ID] = o
	}
}
