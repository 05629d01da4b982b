package replay

import (
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// ErrIncomplete means that the executor began from a snapshot, so its log lacks the earlier blocks.
var ErrIncomplete = errors.New("the replica restored a snapshot, so its log is incomplete")

// Keeper is an Executor that logs the blocks it is given. It remembers every receipt,
// so it suits an experiment and not a cluster that stays up.
type Keeper struct {
	execution.Executor
	history  *history
	log      *Writer
	out      []*keptTask
	restored bool
}

// Keep wraps a new Orthrus executor that was made from cfg. The caller flushes and closes log.
func Keep(inner execution.Executor, cfg execution.Config, log io.Writer) *Keeper {
	return &Keeper{Executor: inner, history: newHistory(inner, cfg.Genesis), log: NewWriter(log, cfg)}
}

// keptTask lets WriteResult complete a task that a stopping driver may or may not have run.
type keptTask struct {
	execution.Task
	once sync.Once
}

func (t *keptTask) Run() { t.once.Do(t.Task.Run) }

// Append implements execution.Executor. An error in writing the log comes from WriteResult.
func (k *Keeper) Append(b *execution.Block) {
	if k.restored {
		k.Executor.Append(b)
		return
	}
	k.log.Write(b)
	k.history.append(b)
}

// Next implements execution.Executor.
func (k *Keeper) Next() execution.Task {
	inner := k.Executor.Next()
	if inner == nil {
		return nil
	}
	task := &keptTask{Task: inner}
	k.out = append(k.out, task)
	return task
}

// Finish implements execution.Executor.
func (k *Keeper) Finish(task execution.Task) execution.Effects {
	kept := task.(*keptTask)
	i := slices.Index(k.out, kept)
	if i < 0 {
		return execution.Effects{} // WriteResult has finished it
	}
	k.out = slices.Delete(k.out, i, i+1)
	effects := k.Executor.Finish(kept.Task)
	if !k.restored {
		k.history.note(effects)
	}
	return effects
}

// Restore implements execution.Executor. It ends the log.
func (k *Keeper) Restore(snapshot []byte) (execution.Effects, error) {
	effects, err := k.Executor.Restore(snapshot)
	k.restored = k.restored || err == nil
	return effects, err
}

// WriteResult executes all that can still be executed, and writes the live state as Run's Result.
// Nobody else sees the effects of that execution, so call it when the replica has stopped.
func (k *Keeper) WriteResult(w io.Writer) error {
	if k.restored {
		return ErrIncomplete
	}
	if err := k.log.Err(); err != nil {
		return err
	}
	for len(k.out) > 0 {
		k.out[0].Run()
		k.Finish(k.out[0])
	}
	k.history.drain()
	result, err := k.history.result(ledger.TxID.String)
	if err != nil {
		return err
	}
	return result.WriteJSON(w)
}
