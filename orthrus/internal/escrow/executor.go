// Package escrow executes Orthrus's partial logs. docs/ledger.md states the rules.
//
// Every verdict is a function of the delivered blocks alone, whatever order they arrive in.
// The schedule decides, on the protocol thread, which blocks may run. The books are changed by
// tasks: one for each instance, and one for the glog, may run at once. A shadow replays the same
// blocks in one canonical order, behind the live state, and its books are the checkpoints.
package escrow

import (
	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// taskTxs is where a task stops taking more blocks, so that the first ones' receipts do not wait long.
const taskTxs = 4096

// New returns Orthrus's executor. It keeps each block until a Checkpoint covers it.
//
// Append ignores a block that is not the next of its instance.
func New(cfg execution.Config) execution.Executor { return newExecutor(cfg, true) }

// NewWithoutCheckpoints returns an executor that ignores Checkpoint, and so forgets executed blocks.
func NewWithoutCheckpoints(cfg execution.Config) execution.Executor { return newExecutor(cfg, false) }

var _ execution.Census = (*executor)(nil)

type executor struct {
	schedule  *schedule
	books     *books
	shadow    *shadow // nil without checkpoints
	admission state.Admission

	busy     []bool // by instance: its task is out
	glogBusy bool
	turn     int  // the instance that Next tries first
	idle     bool // Next found nothing, and nothing has changed since
}

func newExecutor(cfg execution.Config, checkpoints bool) *executor {
	cfg.Instances = max(cfg.Instances, 1)
	origin := state.NewOrigin(cfg.Genesis)
	e := &executor{
		schedule: newSchedule(cfg.Instances),
		books:    newBooks(cfg, origin, state.RecentNonces),
		busy:     make([]bool, cfg.Instances),
	}
	if checkpoints {
		e.shadow = newShadow(cfg, origin)
	}
	e.admission = e.books.admission()
	return e
}

func (e *executor) Append(delivered *execution.Block) {
	b := e.schedule.append(delivered)
	if b == nil {
		return
	}
	if e.shadow != nil {
		e.shadow.keep(delivered, b.rank)
	}
	e.idle = false
}

func (e *executor) Checkpoint(seq, lastRank uint64) {
	e.schedule.dropOldRanks()
	if e.shadow != nil {
		e.shadow.request(seq, lastRank)
	}
	e.idle = false
}

// Next puts the glog first, since blocks of every instance may be waiting for it, and checkpoints last.
func (e *executor) Next() execution.Task {
	if e.idle {
		return nil
	}
	if task := e.nextGlogTask(); task != nil {
		return task
	}
	if task := e.nextPlogTask(); task != nil {
		return task
	}
	if e.shadow != nil {
		if task := e.shadow.next(); task != nil {
			return task
		}
	}
	e.idle = true
	return nil
}

func (e *executor) Finish(task execution.Task) execution.Effects {
	e.idle = false
	var effects execution.Effects
	switch task := task.(type) {
	case *plogTask:
		effects = e.finishPlogTask(task)
	case *glogTask:
		effects = e.finishGlogTask(task)
	case *checkpointTask:
		return e.shadow.finish(task)
	}
	effects.Ordered = e.orderBlocksWithoutCalls(effects.Ordered)
	return effects
}

func (e *executor) Lookup(tx *ledger.Tx) (s execution.Standing) {
	s.Outcome, s.Open = e.admission.Lookup(tx)
	return s
}

// Prefetch makes the Lookups of a few transactions quicker.
func (e *executor) Prefetch(txs []*ledger.Tx) { e.admission.Prefetch(txs) }

func (e *executor) Accounts() int { return e.admission.Accounts() }

func (e *executor) NewAccounts(tx *ledger.Tx) int { return e.admission.NewAccounts(tx) }

func (e *executor) NonceGaps() int { return e.admission.NonceGaps() }

func (e *executor) OpensGap(tx *ledger.Tx) bool { return e.admission.OpensGap(tx) }

func (e *executor) Owed(opener, debtor int) int { return e.books.open.owed(opener, debtor) }

func (e *executor) Account(address ledger.Address) execution.Account {
	return e.books.shardOf(address).query(address)
}

func (e *executor) Object(address ledger.Address) ledger.Object { return e.books.objects.Get(address) }

func (e *executor) Totals() ledger.Totals { return e.books.totals() }

func (e *executor) Restore(snapshot []byte) (execution.Effects, error) {
	cfg, origin := e.books.cfg, e.books.origin
	live := image{schedule: newSchedule(cfg.Instances), books: newBooks(cfg, origin, state.RecentNonces)}
	if err := live.decode(snapshot); err != nil {
		return execution.Effects{}, err
	}
	if e.shadow != nil {
		shadow := newShadow(cfg, origin)
		if err := shadow.image.decode(snapshot); err != nil {
			return execution.Effects{}, err
		}
		e.shadow = shadow
	}
	e.schedule, e.books, e.admission = live.schedule, live.books, live.books.admission()
	e.admission.Restored = live.last.Outcomes()
	var effects execution.Effects
	for _, open := range e.books.open.sorted() {
		e.books.rememberOpen(open)
		effects.Owed = e.books.open.appendOwed(effects.Owed, open.tx.ID, anyInstance)
	}
	return effects, nil
}

// ObjectLister is implemented by this package's executors.
type ObjectLister interface {
	// TouchedObjects lists the shared objects that transactions have written. Call it when no task is out.
	TouchedObjects() []ledger.Address
}

func (e *executor) TouchedObjects() []ledger.Address { return e.books.objects.Addresses() }
