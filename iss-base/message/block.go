package message

import (
	"crypto/sha256"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// InstanceID names a PBFT instance. A lane is a succession of instances, one open at a time, in rising epochs.
type InstanceID struct {
	Epoch uint64
	Lane  int
}

// BlockKind tells a leader's block from those that a view change makes.
type BlockKind uint8

// The kinds of block.
const (
	// Regular is a block that a leader proposed. It may be empty.
	Regular BlockKind = iota
	// Nil fills a gap that a view change found.
	Nil
	// Close ends a closing instance after a view change.
	Close
)

// Block is what an instance agrees on at one sequence number. As a message, it answers a Fetch.
type Block struct {
	Instance InstanceID
	SN       uint64
	Kind     BlockKind
	// Rank is the declared rank, in protocols that have ranks.
	Rank uint64
	// State counts, for each lane, the blocks that come before this one, in protocols that refer to state.
	State []uint64
	// Data is whatever else the orderer needs agreed.
	Data []byte
	Txs  []*ledger.Tx
	// Digest must equal Hash.
	Digest crypto.Digest
}

// Filler returns the Nil or Close block of a slot. Every replica can make it, so it is never sent.
func Filler(kind BlockKind, instance InstanceID, sn uint64) *Block {
	b := &Block{Instance: instance, SN: sn, Kind: kind}
	b.Digest = b.Hash()
	return b
}

// Hash computes the block's digest. It covers the witnesses too, so that correct replicas hold the
// same signed transactions and can put open ones in a snapshot.
func (b *Block) Hash() crypto.Digest {
	head := begin(make([]byte, 0, 1024), tagBlock).instance(b.Instance).
		number(b.SN).number(uint64(b.Kind)).number(b.Rank).number(uint64(len(b.State)))
	for _, count := range b.State {
		head = head.number(count)
	}
	head = append(head.number(uint64(len(b.Data))), b.Data...).number(uint64(len(b.Txs)))

	hash := sha256.New()
	pending := head
	for _, tx := range b.Txs {
		if len(pending) > 768 {
			hash.Write(pending)
			pending = pending[:0]
		}
		pending = append(pending, tx.ID[:]...).number(uint64(len(tx.Witnesses)))
		for i := range tx.Witnesses {
			pending = append(append(pending, tx.Witnesses[i].Key[:]...), tx.Witnesses[i].Signature[:]...)
		}
	}
	hash.Write(pending)
	return crypto.Digest(hash.Sum(pending[:0]))
}
