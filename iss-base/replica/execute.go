package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	fewHeld      = 256
	pausePerHeld = 10 * time.Microsecond
)

// execute follows a block through the executor.
type execute struct {
	block *message.Block
	// steps counts the two reports, Executed and Ordered, that have come.
	steps int
}

func (r *Replica) execute(block *message.Block) {
	b := &execution.Block{Instance: block.Instance.Lane, SN: block.SN, Rank: block.Rank, State: block.State, Txs: block.Txs}
	r.executing[b] = &execute{block: block}
	r.executor.Append(b)
}

// dispatch starts every task that the executor has ready.
func (r *Replica) dispatch() {
	executor := r.executor
	for task := executor.Next(); task != nil; task = executor.Next() {
		r.work(task, func() { r.apply(executor.Finish(task)) })
	}
}

// work runs a task off the protocol thread. Its result is dropped if a snapshot replaces the state meanwhile.
func (r *Replica) work(task execution.Task, done func()) {
	generation := r.generation
	r.tasksOut++
	r.env.Work(task, func() {
		r.tasksOut--
		if generation == r.generation {
			done()
		}
		r.settle()
		r.finishStopping()
	})
}

func (r *Replica) apply(effects execution.Effects) {
	now := r.env.Now()
	for _, b := range effects.Executed {
		block := r.report(b)
		r.pool.Executed(block.Instance.Lane, block.Txs)
		r.releaseFunds(block)
		r.lanes[b.Instance].tab.executed(block)
	}
	for _, b := range effects.Ordered {
		r.unordered -= min(1, len(b.Txs))
		block := r.report(b)
		r.chargeOrdered(r.lanes[b.Instance], block)
		r.observer.Ordered(now, blockID(block))
	}
	for _, owed := range effects.Owed {
		r.pool.Owe(owed.Instance, owed.Tx, now)
	}
	if len(effects.Receipts) > 0 {
		r.settled += uint64(len(effects.Receipts))
		r.chargeSettled(effects.Receipts)
		r.observer.Settled(now, effects.Receipts)
		r.env.Reply(effects.Receipts)
	}
	hasTxs := func(b *execution.Block) bool { return len(b.Txs) > 0 }
	if len(effects.Receipts) > 0 || slices.ContainsFunc(effects.Executed, hasTxs) || slices.ContainsFunc(effects.Ordered, hasTxs) {
		r.reconsider()
	}
	for _, snapshot := range effects.Snapshots {
		r.seal(snapshot)
	}
}

// reconsider takes up what waited for funds or for room in the ledger, now that more has executed.
func (r *Replica) reconsider() {
	// A slow debtor can keep thousands held, and each release makes the leader look at them all. Ticks release too.
	if now, held := r.env.Now(), r.pool.Held(); held <= fewHeld || now >= r.releaseAt {
		r.releaseAt = now + time.Duration(held)*pausePerHeld
		r.pool.Release()
	}
	for _, l := range r.lanes {
		if l.awaitsExecution {
			l.awaitsExecution = false
			r.agenda.visit(l)
		}
	}
}

func (r *Replica) report(b *execution.Block) *message.Block {
	e := r.executing[b]
	if e.steps++; e.steps == 2 {
		delete(r.executing, b)
	}
	return e.block
}

// Account implements Machine.
func (r *Replica) Account(address ledger.Address) execution.Account {
	return r.executor.Account(address)
}

// Object implements Machine.
func (r *Replica) Object(address ledger.Address) ledger.Object { return r.executor.Object(address) }
