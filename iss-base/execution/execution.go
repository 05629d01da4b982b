// Package execution is the seam between ordering and the ledger's state.
//
// An Executor takes delivered blocks and hands out tasks. The driver runs them where it likes,
// on a worker pool or a simulated core, and gives them back to learn their effects.
package execution

import "github.com/orthrus-bft/orthrus/iss-base/ledger"

// Config is what an executor starts from.
type Config struct {
	Genesis   *ledger.Genesis // read, never changed; nil is an empty ledger
	Cluster   ledger.ClusterID
	Instances int
	// NonceWindow is how far above the used nonces of an account Lookup admits one,
	// and how many gaps it lets those nonces have. 0 admits all.
	NonceWindow uint64
	// MaxAccounts is how many accounts and shared objects, with the genesis's, Lookup admits. 0 admits all.
	MaxAccounts int
}

// Block is a delivered block. The executor keeps it until it has executed, and never changes it.
type Block struct {
	Instance int
	SN       uint64
	Rank     uint64       // as declared
	State    []uint64     // State[j] blocks of instance j come before this one; may be nil
	Txs      []*ledger.Tx // each has passed Validate
}

// Executor applies blocks to the ledger. All its methods are called on the protocol thread,
// possibly while tasks run elsewhere.
type Executor interface {
	// Append adds a block: the next in the global order for a serial executor,
	// and the next of its instance's plog for Orthrus.
	Append(*Block)
	// Checkpoint asks for a Snapshot, which a later Finish returns. A serial executor takes the state
	// after all blocks appended so far. Orthrus takes the state after exactly the blocks ranked up to
	// lastRank, all of which must have been appended.
	Checkpoint(seq, lastRank uint64)
	// Next returns a task that may run now, beside those already out, or nil.
	// Call it until it returns nil after each Append, Checkpoint, Finish and Restore.
	Next() Task
	// Finish takes back a task that has run.
	Finish(Task) Effects
	// Lookup says what admission should do with a transaction.
	Lookup(*ledger.Tx) Standing
	// Account returns an account's live state.
	Account(ledger.Address) Account
	// Object returns a copy of a shared object's live state.
	Object(ledger.Address) ledger.Object
	// Restore loads a Snapshot's State into a new executor. Effects.Owed lists what open transactions
	// still need. After an error the executor is unchanged.
	Restore(snapshot []byte) (Effects, error)
	// Totals sums the live state. Call it when no task is out.
	Totals() ledger.Totals
}

// Task is a piece of execution.
type Task interface {
	// Run does the work. Call it once, on any goroutine.
	Run()
	// Cost says how much work Run is. It is known before Run.
	Cost() Cost
}

// Cost is what the simulator charges CPU time for.
type Cost struct {
	Txs      int // transactions executed
	Accounts int // accounts written to a snapshot
}

// Effects is what a finished task did.
type Effects struct {
	Receipts  []ledger.Receipt
	Executed  []*Block // their verdicts are given, and Lookup now knows their transactions
	Ordered   []*Block // executed in the global log, in its order
	Owed      []Owed
	Snapshots []Snapshot
}

// Owed says that an open transaction lacks an instance's verdict.
// It is reported when the transaction opens, and again each time that instance skips it.
type Owed struct {
	Instance int
	Tx       *ledger.Tx
}

// Snapshot is the state at a checkpoint.
type Snapshot struct {
	Seq    uint64
	State  []byte // canonical: equal on all honest replicas
	Totals ledger.Totals
}

// Standing is what the ledger knows of a transaction.
type Standing struct {
	// Outcome is a recent receipt's, or NonceReused, NonceTooFar, LedgerFull or OutcomeUnknown.
	// Pending means that the transaction may be admitted, unless it is Open.
	Outcome ledger.Outcome
	// Open means that it has a verdict and has not settled: do not admit it, a receipt will come.
	Open bool
}

// Account is an account's live state.
type Account struct {
	Balance   ledger.Amount // with all that has settled, spendable yet or not
	Escrowed  ledger.Amount
	NextNonce uint64 // above every used nonce
}
