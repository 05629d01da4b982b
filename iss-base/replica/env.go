// Package replica is the deterministic core that both drivers run. Messages, transactions, timer expiries
// and finished work go in; messages, timers, writes, work and receipts come out through an Env.
package replica

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Env is a driver, as a replica sees it. No method may block or call back into the replica; the driver
// calls the replica, and the functions that it was given, one at a time, on the protocol thread.
type Env interface {
	// Now is a monotonic clock.
	Now() time.Duration
	// After calls expired once the delay has passed. Timers are never cancelled.
	After(delay time.Duration, expired func())
	// Work runs a task off the protocol thread, and then done on it.
	Work(task execution.Task, done func())

	// Send sends to one peer, and Broadcast to all but this replica. Either may lose the message.
	Send(to int, m message.Message)
	Broadcast(m message.Message)
	// Reply passes receipts to the clients that watch their ReplyTo tags.
	Reply(receipts []ledger.Receipt)
	// Route tells clients which replica leads each bucket.
	Route(leaders []int)

	// Store and Erase take effect on disk in the order of the calls. Nothing that is later passed to Send,
	// Broadcast or Reply, or returned as an answer, may leave before an earlier Store is durable.
	Store(key message.Key, m message.Message)
	Erase(key message.Key)
}

// Machine is a replica, as a driver sees it. A fault wraps a Machine, its Env or its orderer.
type Machine interface {
	// Start comes first, with the records that an earlier life stored, in any order.
	Start(stored []message.Record) error
	// Receive takes a peer's message that has passed a message.Checker.
	Receive(from int, m message.Message)
	// Screen sorts clients' valid transactions before their signatures are paid for. It returns those worth
	// verifying, and the answers to the rest: receipts for resends, and refusals. One that is already on its
	// way is in neither. It changes nothing.
	Screen(txs []*ledger.Tx) (fresh []*ledger.Tx, answers []ledger.Receipt)
	// Submit admits valid transactions whose signatures are verified, and answers those that it does not.
	Submit(txs []*ledger.Tx) (answers []ledger.Receipt)

	// Account and Object read the settled state.
	Account(ledger.Address) execution.Account
	Object(ledger.Address) ledger.Object
	// Status reports progress, for people and metrics.
	Status() Status
	// Stop ends all ordering. Once the work in hand is done, it tells the observer the totals and calls stopped.
	Stop(stopped func())
}

// Config is what a replica is made from.
type Config struct {
	ID       int
	Settings settings.Settings
	Cluster  ledger.ClusterID
	Genesis  *ledger.Genesis
	Keys     crypto.Keyring
	// Observer may be nil.
	Observer trail.Observer
	Log      zerolog.Logger

	// Rejoin says that the replica has run before and has lost its records. It then votes in no lane before
	// it knows that it cannot contradict its earlier life. It stores RejoinRecord, so a restart goes on with that.
	Rejoin bool
	// Nonce should be drawn afresh for each start, and must be if the replica rejoins.
	Nonce uint64

	// WrapOrderer and WrapExecutor, if set, wrap each orderer and executor that the replica makes: one of
	// each at Start, and one more for each snapshot that it takes from a peer.
	WrapOrderer  func(orderer.Orderer, orderer.Host) orderer.Orderer
	WrapExecutor func(execution.Executor, execution.Config) execution.Executor
	// LowestRanks makes the replica, as a leader, pick the lowest rank reports, as a Byzantine straggler does.
	LowestRanks func() bool
}

// Status is a replica's progress.
type Status struct {
	Lanes []LaneStatus
	// Stable is the last stable checkpoint.
	Stable uint64
	// Waiting counts the transactions in the buckets.
	Waiting int
	// Unordered counts the delivered blocks with transactions that the global log has yet to execute.
	Unordered int
	// Owed counts the verdicts that instances owe to open transactions, whose escrows wait for them.
	Owed int
	// Buffered counts the messages that came early.
	Buffered int
	// Settled and ViewChanges count receipts and new views since Start.
	Settled, ViewChanges uint64
	// Transferring says that the replica is fetching a snapshot.
	Transferring bool
	// Rejoining says that the replica has lost its records, and does not yet vote in every lane.
	Rejoining bool
	// Blocks counts the delivered blocks that the replica keeps.
	Blocks int
	// Accounts counts the ledger's accounts and shared objects, and NonceGaps the gaps among their used nonces.
	Accounts, NonceGaps int
}

// LaneStatus is the progress of one lane.
type LaneStatus struct {
	Epoch, View uint64
	// Leader is -1 while no instance is open.
	Leader int
	// Height counts the blocks delivered, and Rank is the last one's.
	Height, Rank uint64
	// Target is the view that the replica has left View for, or else View.
	Target uint64
	// Opened is the most that one instance owes to the transactions that this lane opened, in execution.OwedUnits.
	Opened int
}
