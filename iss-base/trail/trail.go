// Package trail defines what a replica tells the audit and the measurement,
// and the file that carries it out of a replica's process.
package trail

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// BlockID names a block. Every replica must give one block the same id.
type BlockID struct {
	Epoch uint64
	Lane  int // one succession of PBFT instances
	SN    uint64
}

// String names the block in a finding or a log line.
func (b BlockID) String() string {
	return fmt.Sprintf("block (epoch %d, lane %d, sn %d)", b.Epoch, b.Lane, b.SN)
}

// Observer receives one replica's events, in the order they happened. It is
// called on the protocol thread, so it must be cheap, and it must not keep or
// change the slices it is given. Times count from the start of the run.
type Observer interface {
	// Proposed is called at the leader. arrived[i] is when txs[i] reached it.
	Proposed(at time.Duration, b BlockID, txs []*ledger.Tx, arrived []time.Duration)
	// Delivered is called when the block's instance has committed it.
	Delivered(at time.Duration, b BlockID, rank uint64, digest [32]byte, txs []*ledger.Tx)
	// Ordered is called when the block has executed in the global log, in that log's order.
	Ordered(at time.Duration, b BlockID)
	// Settled is called once for each settlement: not for a refusal or a repeated receipt.
	Settled(at time.Duration, receipts []ledger.Receipt)
	// Checkpointed is called when the replica has computed checkpoint seq.
	Checkpointed(at time.Duration, seq uint64, digest [32]byte, totals ledger.Totals)
	// Resumed is called after a restart or a state transfer. Blocks and
	// receipts after checkpoint seq come again, earlier ones never.
	Resumed(at time.Duration, seq uint64)
	// ViewChanged is called when a lane has entered a new view.
	ViewChanged(at time.Duration, epoch uint64, lane int, view uint64, leader int)
	// Stopped gives the live state at the end. A killed replica never calls it.
	Stopped(at time.Duration, totals ledger.Totals)
}

// Key is the part of a transaction's id that files keep: its first 8 bytes.
// Two of 10 million transactions share a key in about 3 runs of a million.
func Key(id *ledger.TxID) uint64 { return binary.LittleEndian.Uint64(id[:]) }

// IDOfKey returns the id that starts with key and goes on with zeros.
func IDOfKey(key uint64) ledger.TxID {
	var id ledger.TxID
	binary.LittleEndian.PutUint64(id[:], key)
	return id
}

// Discard ignores every event. Embed it to observe only some.
type Discard struct{}

// Proposed implements Observer.
func (Discard) Proposed(time.Duration, BlockID, []*ledger.Tx, []time.Duration) {}

// Delivered implements Observer.
func (Discard) Delivered(time.Duration, BlockID, uint64, [32]byte, []*ledger.Tx) {}

// Ordered implements Observer.
func (Discard) Ordered(time.Duration, BlockID) {}

// Settled implements Observer.
func (Discard) Settled(time.Duration, []ledger.Receipt) {}

// Checkpointed implements Observer.
func (Discard) Checkpointed(time.Duration, uint64, [32]byte, ledger.Totals) {}

// Resumed implements Observer.
func (Discard) Resumed(time.Duration, uint64) {}

// ViewChanged implements Observer.
func (Discard) ViewChanged(time.Duration, uint64, int, uint64, int) {}

// Stopped implements Observer.
func (Discard) Stopped(time.Duration, ledger.Totals) {}
