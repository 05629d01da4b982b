package crypto

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	rememberedTxs = 1 << 18
	// maxBatch is the number of signatures beyond which a batch gains no speed, and only takes more memory.
	maxBatch = 2048
)

// AcceptAll is the TxVerifier of signatures=off: it checks nothing, so anyone can spend from any account.
type AcceptAll struct{}

// VerifyTxs implements TxVerifier.
func (AcceptAll) VerifyTxs([]*ledger.Tx) []int { return nil }

// Verifier is the Ed25519 TxVerifier. It pays for a good transaction once, however often and from however
// many goroutines it is asked, as long as the transaction is among the last hundred thousand or so.
type Verifier struct {
	payers   payers
	computed atomic.Uint64

	mu   sync.Mutex
	good *memo
	// claimed holds the transactions that some call is verifying, with a channel that closes when it is done.
	claimed map[fingerprint]chan struct{}
}

// NewVerifier returns a Verifier that has seen nothing.
func NewVerifier() *Verifier {
	return &Verifier{good: newMemo(rememberedTxs), claimed: map[fingerprint]chan struct{}{}}
}

// Computed counts the signatures that were really checked, not remembered.
func (v *Verifier) Computed() uint64 { return v.computed.Load() }

// VerifyTxs implements TxVerifier.
func (v *Verifier) VerifyTxs(txs []*ledger.Tx) (bad []int) {
	marks, open := make([]fingerprint, len(txs)), make([]int, len(txs))
	for i, tx := range txs {
		marks[i], open[i] = v.fingerprint(tx), i
	}
	// One that another call has claimed is looked up again afterwards. If that call found it bad, so will this one.
	for len(open) > 0 {
		done := make(chan struct{})
		mine, theirs, awaited := v.claim(marks, open, done)
		failed := v.compute(txs, mine)
		v.release(marks, mine, failed)
		close(done)
		bad = append(bad, failed...)
		for _, other := range awaited {
			<-other
		}
		open, bad = dropRepeats(marks, theirs, failed, bad)
	}
	slices.Sort(bad)
	return bad
}

// dropRepeats moves the copies of failed transactions from open to bad, so that they are not checked one by one.
func dropRepeats(marks []fingerprint, open, failed, bad []int) (stillOpen, allBad []int) {
	if len(open) == 0 || len(failed) == 0 {
		return open, bad
	}
	known := make(map[fingerprint]bool, len(failed))
	for _, i := range failed {
		known[marks[i]] = true
	}
	for _, i := range open {
		if known[marks[i]] {
			bad = append(bad, i)
		} else {
			stillOpen = append(stillOpen, i)
		}
	}
	return stillOpen, bad
}

// fingerprint covers the witnesses, since the id does not.
func (v *Verifier) fingerprint(tx *ledger.Tx) fingerprint {
	var buffer [224]byte
	text := append(buffer[:0], tx.ID[:]...)
	for i := range tx.Witnesses {
		text = append(append(text, tx.Witnesses[i].Key[:]...), tx.Witnesses[i].Signature[:]...)
	}
	return v.good.fingerprint(text)
}

func (v *Verifier) claim(marks []fingerprint, open []int, done chan struct{}) (mine, theirs []int, awaited []chan struct{}) {
	mine = open[:0]
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, i := range open {
		if v.good.has(marks[i]) {
			continue
		}
		other, taken := v.claimed[marks[i]]
		if !taken {
			v.claimed[marks[i]] = done
			mine = append(mine, i)
			continue
		}
		theirs = append(theirs, i)
		if !slices.Contains(awaited, other) {
			awaited = append(awaited, other)
		}
	}
	return mine, theirs, awaited
}

func (v *Verifier) release(marks []fingerprint, mine, failed []int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, i := range mine {
		delete(v.claimed, marks[i])
		if _, bad := slices.BinarySearch(failed, i); !bad {
			v.good.add(marks[i])
		}
	}
}

// compute checks the chosen transactions, which are in rising order, and returns those that fail in the same order.
func (v *Verifier) compute(txs []*ledger.Tx, chosen []int) (failed []int) {
	for len(chosen) > 0 {
		b := newBatch()
		for ; len(chosen) > 0 && len(b.claims) < maxBatch; chosen = chosen[1:] {
			v.add(b, chosen[0], txs[chosen[0]])
		}
		v.computed.Add(uint64(len(b.claims)))
		failed = append(failed, b.finish()...)
	}
	return failed
}

func (v *Verifier) add(b *batch, index int, tx *ledger.Tx) {
	if len(tx.Witnesses) != len(tx.Debits) {
		b.bad = append(b.bad, index)
		return
	}
	for i := range tx.Debits {
		witness := &tx.Witnesses[i]
		b.add(index, v.payers.owner(tx.Debits[i].Account, witness.Key), tx.ID[:], &witness.Signature)
	}
}
