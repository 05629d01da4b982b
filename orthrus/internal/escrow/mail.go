package escrow

import (
	"slices"
	"sync"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// blockRun is one block's execution, in its plog or in the glog. It collects what
// settlements do to other shards, and hands that over at the end, a shard at a time.
type blockRun struct {
	books  *books
	block  *block
	report *report
	source *source // of what the block settles by itself

	leg       []ownDebit // of the transaction in hand
	mail      []mail     // by instance
	addressed []int      // the instances that have mail
	settled   []*openTx
	waiting   int64 // the change in books.waiting
}

// mail is what one block does to one shard.
type mail struct {
	payments
	releases []release
}

// release tells a payer's shard that a transaction which used its nonce has settled.
type release struct {
	debit    *ledger.Debit
	tx       *ledger.TxID
	outcome  ledger.Outcome
	escrowed bool
}

// blockRuns recycles the lists, which come back empty. All executors of a process share them.
var blockRuns = sync.Pool{New: func() any { return new(blockRun) }}

func (k *books) begin(b *block, r *report, from *source) *blockRun {
	x := blockRuns.Get().(*blockRun)
	x.books, x.block, x.report, x.source = k, b, r, from
	if len(x.mail) < len(k.shards) {
		x.mail = make([]mail, len(k.shards))
	}
	return x
}

// mailTo returns the mail for an instance. The caller adds to it.
func (x *blockRun) mailTo(instance int) *mail {
	m := &x.mail[instance]
	if len(m.entries)+len(m.releases) == 0 {
		x.addressed = append(x.addressed, instance)
	}
	return m
}

// end delivers the mail and closes the settled transactions.
func (x *blockRun) end() {
	for _, instance := range x.addressed {
		m := &x.mail[instance]
		x.books.shards[instance].deliver(m)
		m.parcels, m.entries, m.releases = emptied(m.parcels), m.entries[:0], emptied(m.releases)
	}
	x.books.open.remove(x.settled)
	x.books.waiting.Add(x.waiting)
	*x = blockRun{leg: emptied(x.leg[:cap(x.leg)]), mail: x.mail, addressed: x.addressed[:0], settled: emptied(x.settled)}
	blockRuns.Put(x)
}

// emptied keeps a list's room but none of its pointers, which would pin a block's bytes.
func emptied[T any](list []T) []T {
	clear(list)
	return list[:0]
}

// grow adds an item to a list, for the caller to fill in place. Copying one that was just written would
// stall until the cache has taken every write before it.
func grow[T any](list *[]T) *T {
	n := len(*list)
	if n == cap(*list) {
		*list = slices.Grow(*list, 1)
	}
	*list = (*list)[:n+1]
	return &(*list)[n]
}

func (s *shard) deliver(m *mail) {
	for releases := range slices.Chunk(m.releases, state.LockedTxs) {
		s.Lock()
		s.PrefetchNonces(len(releases), func(i int) *ledger.Debit { return releases[i].debit })
		for i := range releases {
			s.release(&releases[i])
		}
		s.Unlock()
	}
	if len(m.entries) > 0 {
		s.receive(&m.payments)
	}
}

func (s *shard) release(r *release) {
	id := s.Touch(&r.debit.Account)
	s.RecordOutcome(id, r.debit.Nonce, r.tx, r.outcome)
	if r.escrowed {
		account := s.At(id)
		account.Escrowed.Sub(&account.Escrowed, &r.debit.Amount)
	}
}
