// Package orderer is the interface between a Multi-BFT protocol and everything that protocols share.
//
// An orderer opens PBFT instances, says what their leaders may propose, merges what they deliver into an
// execution order, and marks checkpoints. Voting, view changes, batching, pacing, catching up and storage
// are done for it. It runs on the protocol thread and must be deterministic: no goroutine, no wall clock,
// no dependence on map order.
//
// Lanes deliver in different interleavings at different replicas. Whatever must be agreed (the order of
// Execute calls, the instances opened, each checkpoint) may depend only on the content of the lanes.
package orderer

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Orderer is one replica's part in a protocol. Embed Base, which has a default for each optional method.
type Orderer interface {
	// Start opens the first instances: at genesis when seq is 0, and otherwise from the State of checkpoint
	// seq. Every block above that checkpoint's cut is then delivered, even if this replica had it before.
	Start(seq uint64, state []byte) error
	// Turn says what the leader may do in a slot. It is asked often, by leaders and backups, and changes nothing.
	Turn(Slot) Turn
	// Delivered hands over a lane's next block.
	Delivered(Delivery)

	// Seal lets the leader fill in Rank, State and Data. The block is then proposed.
	Seal(Slot, *message.Block)
	// Check is a backup's verdict on a proposal whose turn is open and whose transactions are in its buckets.
	Check(Slot, *message.Block) Verdict
	// Accepted tells of a proposal that this replica has made or voted for. It may never be delivered.
	Accepted(*message.Block)
	// ViewChanging tells that this replica has stopped voting in an instance, as a quorum asked.
	ViewChanging(message.InstanceID)
	// Stable tells that Host.Stable has risen.
	Stable()
	// Tick is called many times in each view-change timeout.
	Tick()

	embedBase()
}

// Host is the replica, as its orderer sees it. Its methods never call back into the orderer.
type Host interface {
	// ID is this replica's number.
	ID() int
	// Settings returns the cluster's settings. Options holds a valid value for each option of the protocol.
	Settings() settings.Settings
	// Buckets is the number of buckets.
	Buckets() int
	// Now is the local clock. Use it for suspicion and pace only.
	Now() time.Duration

	// Open starts an instance. The lane's previous one must have ended, and had a lower epoch.
	Open(Instance)
	// End ends a lane's instance with the block just delivered. A Close block and Instance.Length do so unasked.
	End(lane int)
	// Leader is the replica that leads a lane now, in this replica's view, or -1 if no instance is open.
	Leader(lane int) int
	// Suspect complains about the leader of a lane. Complaints expire, so repeat it while the cause lasts.
	// It does nothing in the first timeout after a view change.
	Suspect(lane int)
	// Reroute tells clients that Turn.Buckets have changed hands other than by Open.
	Reroute()

	// Execute hands a delivered block to the executor. Every block with transactions must get there in the end.
	Execute(*message.Block)
	// Checkpoint marks the next checkpoint.
	Checkpoint(Checkpoint)
	// Stable is the Seq of the last stable checkpoint, or 0. Ordering should pause at Settings.EpochWindow
	// checkpoints past it, since blocks are kept until a stable checkpoint covers them.
	Stable() uint64
}

// Instance describes a PBFT instance.
type Instance struct {
	ID message.InstanceID
	// Leader leads view 0. View v is led by the replica v below it.
	Leader int
	// Leaders is how many share Settings.BlockRate. With 0, all replicas do.
	Leaders int
	// Length is the number of slots. With 0, there is no end.
	Length uint64
	// Closing makes a view change end the instance: prepared blocks are kept, gaps become Nil, and a Close
	// block follows if a slot is left. Otherwise the new leader carries on.
	Closing bool
	// Ranked makes replicas report ranks to the leader, and the leader prove Slot.Certified.
	Ranked bool
}

// Slot is the place of one block.
type Slot struct {
	Instance message.InstanceID
	SN       uint64
	// PreviousRank is the rank that the block before it has or will have on delivery, or 0.
	PreviousRank uint64
	// Certified is the highest rank in the leader's proven reports. It is set for Seal and Check.
	Certified uint64
}

// Turn is what a leader may do in a slot.
type Turn struct {
	// Open allows a proposal. While a turn is not open, backups defer proposals and do not time the leader.
	Open bool
	// Buckets are those that the leader draws from. Set them even when the turn is not open: they route clients.
	Buckets []int
	// Adopt are further buckets that a block may draw from. The leader takes only what has waited for a timeout.
	Adopt []int
	// Urgent says that others wait for this block, so an adaptive leader proposes at once, even nothing.
	Urgent bool
	// Ahead says that the block would only wait for others, so an adaptive leader waits for a full batch or its timeout.
	Ahead bool
	// Optional excuses a leader with no transactions from proposing, unless the turn is Urgent.
	Optional bool
	// Unpaced exempts the instance from Settings.BlockRate. A straggler is slow all the same.
	Unpaced bool
}

// Verdict is a backup's answer to a proposal.
type Verdict uint8

// The verdicts.
const (
	// Accept votes for the block.
	Accept Verdict = iota
	// Defer asks again after the next delivery or stable checkpoint.
	Defer
	// Reject drops the block and suspects its leader.
	Reject
)

// Delivery is a decided block, in its lane's order.
type Delivery struct {
	*message.Block
	// FixedRank is the greater of the declared rank and one more than that of the instance's previous block.
	FixedRank uint64
	// Height counts the blocks of the lane, over all its instances, up to and including this one.
	Height uint64
	// Last says that the instance has ended with this block.
	Last bool
}

// Checkpoint describes a point that every correct replica passes.
type Checkpoint struct {
	// Seq counts checkpoints from 1.
	Seq uint64
	// Cut is, for each lane, the Height of the last block covered. With the serial executor it must cover
	// every block that was executed, and State must account for any other that it covers.
	Cut []uint64
	// LastRank is the highest rank covered, for an executor that runs ahead of the global log.
	LastRank uint64
	// State is what Start needs to go on from here. It must be the same at every correct replica.
	State []byte
}

// Base gives an orderer its optional methods. Later releases may add more, so every orderer embeds it.
type Base struct{}

// Seal adds nothing to the block.
func (Base) Seal(Slot, *message.Block) {}

// Check accepts the block.
func (Base) Check(Slot, *message.Block) Verdict { return Accept }

// Accepted does nothing.
func (Base) Accepted(*message.Block) {}

// ViewChanging does nothing.
func (Base) ViewChanging(message.InstanceID) {}

// Stable does nothing.
func (Base) Stable() {}

// Tick does nothing.
func (Base) Tick() {}

func (Base) embedBase() {} //nolint:unused // only its presence matters: it makes orderers embed Base
