package escrow

import (
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// batch is the blocks of one task.
type batch struct {
	books  *books
	blocks []*block
	txs    int
	report report
}

// report is what executing blocks gave, besides changes to the books.
type report struct {
	receipts []ledger.Receipt
	opened   []*ledger.Tx // they have legs elsewhere, and got their first verdict here
	skipped  []*ledger.Tx // they have legs elsewhere, and got no verdict here
}

func (t *batch) Cost() execution.Cost { return execution.Cost{Txs: t.txs} }

func (t *batch) delivered() []*execution.Block {
	delivered := make([]*execution.Block, len(t.blocks))
	for i, b := range t.blocks {
		delivered[i] = b.Block
	}
	return delivered
}

// plogTask gives the verdicts of consecutive blocks of one instance.
type plogTask struct{ batch }

func (t *plogTask) Run() {
	t.report.receipts = make([]ledger.Receipt, 0, t.txs)
	for _, b := range t.blocks {
		t.books.giveVerdicts(b, &t.report)
	}
}

func (e *executor) nextPlogTask() *plogTask {
	for range e.busy {
		instance := e.turn
		if e.turn++; e.turn == len(e.busy) {
			e.turn = 0
		}
		if e.busy[instance] || !e.schedule.canStart(instance) {
			continue
		}
		e.busy[instance] = true
		task := &plogTask{batch{books: e.books}}
		for task.txs < taskTxs && e.schedule.canStart(instance) {
			b := e.schedule.start(instance)
			task.blocks = append(task.blocks, b)
			task.txs += len(b.Txs)
		}
		return task
	}
	return nil
}

// finishPlogTask works out what is owed now, not when the task ran: another instance's task may have
// opened a transaction that this one skipped, and the bucket drops it on seeing the block executed.
func (e *executor) finishPlogTask(task *plogTask) execution.Effects {
	instance := task.blocks[0].Instance
	e.busy[instance] = false
	e.schedule.finish(instance)
	effects := execution.Effects{Receipts: task.report.receipts, Executed: task.delivered()}
	for _, tx := range task.report.opened {
		effects.Owed = e.books.open.appendOwed(effects.Owed, tx.ID, anyInstance)
	}
	for _, tx := range task.report.skipped {
		effects.Owed = e.books.open.appendOwed(effects.Owed, tx.ID, instance)
	}
	return effects
}

// glogTask runs the contract transactions of consecutive blocks of the glog.
type glogTask struct{ batch }

func (t *glogTask) Run() {
	t.report.receipts = make([]ledger.Receipt, 0, t.txs)
	for _, b := range t.blocks {
		t.books.runCalls(b, &t.report)
	}
}

func (e *executor) nextGlogTask() *glogTask {
	if e.glogBusy || e.schedule.nextInGlog() == nil {
		return nil
	}
	e.glogBusy = true
	task := &glogTask{batch{books: e.books}}
	for task.txs < taskTxs && e.schedule.nextInGlog() != nil {
		b := e.schedule.takeFromGlog()
		task.blocks = append(task.blocks, b)
		task.txs += len(b.calls)
	}
	return task
}

func (e *executor) finishGlogTask(task *glogTask) execution.Effects {
	e.glogBusy = false
	e.schedule.finishGlog()
	return execution.Effects{Receipts: task.report.receipts, Ordered: task.delivered()}
}

// orderBlocksWithoutCalls passes the glog over blocks that leave it nothing to run,
// which spares the payments behind them a round trip through the workers.
func (e *executor) orderBlocksWithoutCalls(ordered []*execution.Block) []*execution.Block {
	if e.glogBusy {
		return ordered
	}
	for b := e.schedule.nextInGlog(); b != nil && len(b.calls) == 0; b = e.schedule.nextInGlog() {
		ordered = append(ordered, e.schedule.takeFromGlog().Block)
	}
	e.schedule.finishGlog()
	return ordered
}
