// Package message defines what replicas send each other and store, and the checks that need no state.
//
// A message is immutable once sent: the simulator hands the same value to every receiver. The sender of
// a message is known from the authenticated link, so no message names it.
package message

import (
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Limits on what a replica accepts from a peer.
const (
	// MaxBlockBytes bounds the encoded transactions of one block or one Forward.
	MaxBlockBytes = 8 << 20
	// MaxDataBytes bounds Block.Data.
	MaxDataBytes = 256 << 10
	// ChunkBytes is the size of each piece of a snapshot but the last.
	ChunkBytes = 1 << 20
	// MaxSnapshotBytes is a size that the state of a checkpoint stays under with the default limits. No check
	// uses it: a quorum vouches for each snapshot's size, and refusing a large one would stop ordering for good.
	MaxSnapshotBytes = 1 << 30
)

// Message is a pointer to one of the message types of this package.
type Message interface {
	// Size is about the number of bytes that the message takes on the wire.
	Size() int
	check(c *Checker, from int, signed *signatures) error
}

// Phase is the round of PBFT that a vote belongs to.
type Phase uint8

// The phases that carry votes. A Proposal is the leader's Prepare.
const (
	Prepare Phase = iota + 1
	Commit
)

// Ballot is what a vote says. It names the rank, so that a certificate proves a rank without its block.
type Ballot struct {
	Phase    Phase
	Instance InstanceID
	View     uint64
	SN       uint64
	Digest   crypto.Digest
	Rank     uint64
}

// Vote is a prepare or a commit.
type Vote struct {
	Ballot
	Signature crypto.Signature
}

// Endorsement is one signature of a certificate.
type Endorsement struct {
	Signer int
	// Signature may point into a Vote. Replicas keep a certificate for every block, and simulated ones share votes.
	Signature *crypto.Signature
}

// Cert is a quorum of votes for one ballot, in rising order of signer.
type Cert struct {
	Ballot
	Votes []Endorsement
}

// Proposal is a pre-prepare.
type Proposal struct {
	View  uint64
	Block *Block
	// Signature is on Ballot.
	Signature crypto.Signature
	// Reports and Highest justify the rank in a ranked instance: signed reports in rising order of
	// signer, and a certificate whose rank is at least theirs. Highest is nil before any rank is certified.
	Reports []*Report
	Highest *Cert
}

// Ballot is the prepare vote that a proposal stands for.
func (p *Proposal) Ballot() Ballot {
	b := p.Block
	return Ballot{Phase: Prepare, Instance: b.Instance, View: p.View, SN: b.SN, Digest: b.Digest, Rank: b.Rank}
}

// Report tells a leader the highest certified rank that its signer knew after so many rounds of the instance.
type Report struct {
	Signer    int
	Instance  InstanceID
	Rounds    uint64
	Rank      uint64
	Signature crypto.Signature
}

// RankQuery asks for the Cert of the highest rank that the receiver knows.
type RankQuery struct{}

// Forward hands a leader transactions that have waited too long at a backup.
type Forward struct {
	Txs []*ledger.Tx
}

// LaneStatus is how far a replica has come in the latest instance of a lane.
type LaneStatus struct {
	Epoch     uint64
	View      uint64
	Delivered uint64
	Accepted  uint64
}

// Status tells a peer where its sender stands, so that the peer sends what is missing.
type Status struct {
	Stable uint64
	Lanes  []LaneStatus
}

// Fetch asks for a block whose digest is decided. With a zero Digest, it asks for the slot's commit certificate.
type Fetch struct {
	Instance InstanceID
	SN       uint64
	Digest   crypto.Digest
}

// Mark identifies the state of a checkpoint. Checkpoints count from 1.
type Mark struct {
	Seq    uint64
	Bytes  uint64
	Digest crypto.Digest
}

// Checkpoint is a vote for a mark.
type Checkpoint struct {
	Mark
	Signature crypto.Signature
}

// CheckpointCert is a quorum of votes for a mark, in rising order of signer.
type CheckpointCert struct {
	Mark
	Votes []Endorsement
}

// Stable answers a Status that is behind. Pruned says that blocks which the receiver lacks are gone.
type Stable struct {
	Cert   CheckpointCert
	Pruned bool
}

// ChunkRequest asks for a piece of a snapshot. Offset 0 begins on the receiver's latest one.
type ChunkRequest struct {
	Offset uint64
}

// Chunk is a piece of the state of a stable checkpoint. On disk, one chunk holds the whole state.
type Chunk struct {
	Cert   CheckpointCert
	Offset uint64
	Data   []byte
}
