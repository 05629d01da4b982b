package escrow_test

import (
	"math/rand/v2"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

// replica drives an executor in a random order of appends, runs and finishes.
type replica struct {
	execution.Executor
	*rand.Rand
	parallel bool // run each task on its own goroutine

	queues      [][]*execution.Block // by instance, not yet appended
	ranks       map[*execution.Block]uint64
	checkpoints []uint64 // last ranks, ascending; each is its own seq
	tasks       []*runningTask

	effects execution.Effects
	buckets map[owedLeg]bool // what the replica would still propose
}

type runningTask struct {
	execution.Task
	done chan struct{} // nil until it starts
}

type owedLeg struct {
	instance int
	id       ledger.TxID
}

// newReplica will deliver the blocks ranked above afterRank.
func newReplica(cfg execution.Config, log []*execution.Block, afterRank, seed uint64) *replica {
	r := &replica{
		Executor: escrow.New(cfg), Rand: rand.New(rand.NewPCG(seed, 1)), queues: make([][]*execution.Block, cfg.Instances),
		ranks: map[*execution.Block]uint64{}, buckets: map[owedLeg]bool{},
	}
	for i, rank := range ranksOf(log) {
		if b := log[i]; rank > afterRank {
			r.queues[b.Instance], r.ranks[b] = append(r.queues[b.Instance], b), rank
		}
	}
	return r
}

func (r *replica) run() {
	eagerness := 1 + r.IntN(9)
	for {
		r.requestCheckpoints()
		for task := r.Next(); task != nil; task = r.Next() {
			r.tasks = append(r.tasks, &runningTask{Task: task})
		}
		undelivered := slices.ContainsFunc(r.queues, func(q []*execution.Block) bool { return len(q) > 0 })
		switch {
		case undelivered && (len(r.tasks) == 0 || r.IntN(10) < eagerness):
			r.deliver(r.IntN(len(r.queues)))
		case len(r.tasks) > 0:
			r.advance(r.IntN(len(r.tasks)))
		default:
			return
		}
	}
}

func (r *replica) deliver(instance int) {
	if len(r.queues[instance]) == 0 {
		return
	}
	b := r.queues[instance][0]
	r.queues[instance] = r.queues[instance][1:]
	r.Append(b)
	if r.IntN(10) == 0 {
		r.Append(b)
	}
	for _, tx := range b.Txs {
		r.Lookup(tx)
		r.Executor.(execution.Census).Owed(0, instance)
		r.Account(tx.Debits[0].Account)
	}
	r.Object(object(0))
}

func (r *replica) requestCheckpoints() {
	for len(r.checkpoints) > 0 {
		lastRank := r.checkpoints[0]
		if slices.ContainsFunc(r.queues, func(q []*execution.Block) bool { return len(q) > 0 && r.ranks[q[0]] <= lastRank }) {
			return
		}
		r.Checkpoint(lastRank, lastRank)
		r.checkpoints = r.checkpoints[1:]
	}
}

// advance runs a task, or finishes it if it has been run.
func (r *replica) advance(i int) {
	task := r.tasks[i]
	if task.done != nil {
		<-task.done
		r.tasks = slices.Delete(r.tasks, i, i+1)
		r.note(r.Finish(task.Task))
		return
	}
	task.done = make(chan struct{})
	run := func() {
		task.Run()
		close(task.done)
	}
	if r.parallel {
		go run()
	} else {
		run()
	}
}

func (r *replica) note(effects execution.Effects) {
	r.effects.Merge(effects)
	for _, b := range effects.Executed {
		for _, tx := range b.Txs {
			delete(r.buckets, owedLeg{b.Instance, tx.ID})
		}
	}
	for _, owed := range effects.Owed {
		r.buckets[owedLeg{owed.Instance, owed.Tx.ID}] = true
	}
}
