package execution

import (
	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// taskTxs is where a task stops taking more blocks, so that the first ones' receipts do not wait long.
const taskTxs = 4096

// NewSerial returns the baselines' executor: whole transactions, one at a time, in the order appended.
// A transaction with a used nonce is skipped and gets no receipt.
func NewSerial(cfg Config) Executor {
	return &serial{ledger: newSerialLedger(cfg, state.NewOrigin(cfg.Genesis))}
}

var _ Census = (*serial)(nil)

type serial struct {
	ledger  *serialLedger
	queue   []serialStep
	running bool
}

// serialStep is a block, or a checkpoint if block is nil.
type serialStep struct {
	block *Block
	seq   uint64
}

func (s *serial) Append(b *Block) { s.queue = append(s.queue, serialStep{block: b}) }

func (s *serial) Checkpoint(seq, _ uint64) { s.queue = append(s.queue, serialStep{seq: seq}) }

func (s *serial) Next() Task {
	if s.running || len(s.queue) == 0 {
		return nil
	}
	s.running = true
	task := &serialTask{ledger: s.ledger}
	if s.queue[0].block == nil {
		task.seq = s.pop().seq
		task.cost.Accounts = s.ledger.accounts.Len() + s.ledger.objects.Len()
		return task
	}
	for len(s.queue) > 0 && s.queue[0].block != nil && task.cost.Txs < taskTxs {
		b := s.pop().block
		task.blocks = append(task.blocks, b)
		task.cost.Txs += len(b.Txs)
	}
	return task
}

func (s *serial) pop() serialStep {
	step := s.queue[0]
	s.queue[0], s.queue = serialStep{}, s.queue[1:]
	return step
}

func (s *serial) Finish(task Task) Effects {
	s.running = false
	return task.(*serialTask).effects
}

func (s *serial) Lookup(tx *ledger.Tx) Standing {
	outcome, _ := s.ledger.admission.Lookup(tx)
	return Standing{Outcome: outcome}
}

// Prefetch makes the Lookups of a few transactions quicker.
func (s *serial) Prefetch(txs []*ledger.Tx) { s.ledger.admission.Prefetch(txs) }

func (s *serial) Accounts() int { return s.ledger.admission.Accounts() }

func (s *serial) NewAccounts(tx *ledger.Tx) int { return s.ledger.admission.NewAccounts(tx) }

func (s *serial) NonceGaps() int { return s.ledger.admission.NonceGaps() }

func (s *serial) OpensGap(tx *ledger.Tx) bool { return s.ledger.admission.OpensGap(tx) }

func (s *serial) Owed(_, _ int) int { return 0 }

func (s *serial) Account(address ledger.Address) (a Account) {
	s.ledger.accounts.Lock()
	defer s.ledger.accounts.Unlock()
	a.Balance, a.Escrowed, a.NextNonce = s.ledger.accounts.Query(address)
	return a
}

func (s *serial) Object(address ledger.Address) ledger.Object { return s.ledger.objects.Get(address) }

func (s *serial) Restore(snapshot []byte) (Effects, error) {
	restored := newSerialLedger(s.ledger.cfg, s.ledger.origin)
	if err := restored.decode(snapshot); err != nil {
		return Effects{}, err
	}
	s.ledger = restored
	return Effects{}, nil
}

func (s *serial) Totals() ledger.Totals { return s.ledger.totals() }

// serialTask executes blocks, or takes the snapshot seq if it has none.
type serialTask struct {
	ledger  *serialLedger
	blocks  []*Block
	seq     uint64
	cost    Cost
	effects Effects
}

func (t *serialTask) Cost() Cost { return t.cost }

func (t *serialTask) Run() {
	if len(t.blocks) == 0 {
		t.effects.Snapshots = []Snapshot{{Seq: t.seq, State: t.ledger.encode(), Totals: t.ledger.totals()}}
		return
	}
	receipts := make([]ledger.Receipt, 0, t.cost.Txs)
	for _, b := range t.blocks {
		receipts = t.ledger.executeBlock(b, receipts)
	}
	t.effects = Effects{Receipts: receipts, Executed: t.blocks, Ordered: t.blocks}
}
