package escrow

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
)

// shadow makes checkpoints. The live books have run ahead of any epoch's end, each replica's by a
// different amount, so a second set executes each epoch again once it is complete.
type shadow struct {
	image   *image // belongs to the task that is out, if any
	backlog []rankedBlock
	queue   []*checkpointTask
	busy    bool
}

type rankedBlock struct {
	*execution.Block
	rank uint64
}

func newShadow(cfg execution.Config, origin *state.Origin) *shadow {
	return &shadow{image: &image{schedule: newSchedule(cfg.Instances), books: newBooks(cfg, origin, 0)}}
}

func (s *shadow) keep(b *execution.Block, rank uint64) {
	s.backlog = append(s.backlog, rankedBlock{b, rank})
}

func (s *shadow) request(seq, lastRank uint64) {
	task := &checkpointTask{image: s.image, lastRank: lastRank, snapshot: execution.Snapshot{Seq: seq}}
	s.backlog = slices.DeleteFunc(s.backlog, func(b rankedBlock) bool {
		if b.rank <= lastRank {
			task.blocks = append(task.blocks, b.Block)
			task.cost.Txs += len(b.Txs)
		}
		return b.rank <= lastRank
	})
	s.queue = append(s.queue, task)
}

func (s *shadow) next() *checkpointTask {
	if s.busy || len(s.queue) == 0 {
		return nil
	}
	task := s.queue[0]
	s.queue[0], s.queue, s.busy = nil, s.queue[1:], true
	task.cost.Accounts = s.image.books.rows()
	return task
}

func (s *shadow) finish(task *checkpointTask) execution.Effects {
	s.busy = false
	return execution.Effects{Snapshots: []execution.Snapshot{task.snapshot}}
}

// checkpointTask brings the shadow up to a rank and writes it out.
type checkpointTask struct {
	image    *image
	blocks   []*execution.Block
	lastRank uint64
	cost     execution.Cost
	snapshot execution.Snapshot
}

func (t *checkpointTask) Cost() execution.Cost { return t.cost }

func (t *checkpointTask) Run() {
	s := t.image.schedule
	for _, b := range t.blocks {
		s.append(b)
	}
	s.horizon = max(s.horizon, min(t.lastRank, endOfGlog.rank-2))
	s.findFront()
	t.image.catchUp()
	t.snapshot.State, t.snapshot.Totals = t.image.encode(), t.image.books.totals()
}

// catchUp executes all that it can in the canonical order: the glog whenever it can move, and otherwise
// the lowest block that can start. No block refers to a higher rank, so this goes rank by rank,
// and the order of inboxes and receipts does not depend on where earlier checkpoints fell.
func (m *image) catchUp() {
	s := m.schedule
	var r report
	for {
		if s.nextInGlog() != nil {
			m.books.runCalls(s.takeFromGlog(), &r)
			s.finishGlog()
		} else if instance, found := s.lowestStartable(); found {
			m.books.giveVerdicts(s.start(instance), &r)
			s.finish(instance)
		} else {
			return
		}
		m.last.Add(r.receipts)
		r = report{receipts: r.receipts[:0]}
	}
}

func (s *schedule) lowestStartable() (instance int, found bool) {
	lowest := endOfGlog
	for i := range s.plogs {
		if b := s.plogs[i].next(); b != nil && b.position().below(lowest) && s.canStart(i) {
			lowest = b.position()
		}
	}
	return lowest.instance, lowest != endOfGlog
}
