// Package checkpoint encodes the state of a checkpoint and finds out when one is stable.
package checkpoint

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const formatVersion = 1

var errTruncated = errors.New("the checkpoint's state is cut short")

// Position is a point in a lane, between two blocks.
type Position struct {
	// Epoch is that of the last block, and SN is one above its sequence number.
	Epoch, SN uint64
	Height    uint64
	Rank      uint64
	// Chain is a hash of all the lane's blocks so far.
	Chain crypto.Digest
}

// After is the position that follows a block.
func (p Position) After(block *message.Block, fixedRank uint64) Position {
	var both [2 * sha256.Size]byte
	copy(both[copy(both[:], p.Chain[:]):], block.Digest[:])
	return Position{
		Epoch: block.Instance.Epoch, SN: block.SN + 1,
		Height: p.Height + 1, Rank: fixedRank, Chain: sha256.Sum256(both[:]),
	}
}

// State is all that a replica needs to go on from a checkpoint.
type State struct {
	Cut             []Position
	Orderer, Ledger []byte
}

// Snapshot is an encoded State with its mark.
type Snapshot struct {
	message.Mark
	Cut  []Position
	Data []byte
}

// Encode writes the state canonically: the version, the counts of lanes and of the orderer's bytes, the cut,
// the orderer's state, and the ledger's.
func (s State) Encode(seq uint64) Snapshot {
	data := make([]byte, 0, 16+len(s.Cut)*binary.Size(Position{})+len(s.Orderer)+len(s.Ledger))
	for _, field := range []int{formatVersion, len(s.Cut), len(s.Orderer)} {
		data = binary.BigEndian.AppendUint32(data, uint32(field))
	}
	for _, p := range s.Cut {
		for _, field := range [...]uint64{p.Epoch, p.SN, p.Height, p.Rank} {
			data = binary.BigEndian.AppendUint64(data, field)
		}
		data = append(data, p.Chain[:]...)
	}
	data = append(append(data, s.Orderer...), s.Ledger...)
	return Snapshot{Mark: message.Mark{Seq: seq, Bytes: uint64(len(data)), Digest: sha256.Sum256(data)}, Cut: s.Cut, Data: data}
}

// Decode reads the state that a mark stands for, in a cluster with so many lanes.
func Decode(mark message.Mark, data []byte, lanes int) (State, error) {
	if sha256.Sum256(data) != mark.Digest {
		return State{}, fmt.Errorf("the state of checkpoint %d does not match its digest", mark.Seq)
	}
	var header struct{ Version, Lanes, OrdererBytes uint32 }
	used, err := binary.Decode(data, binary.BigEndian, &header)
	switch {
	case err != nil:
		return State{}, errTruncated
	case header.Version != formatVersion:
		return State{}, fmt.Errorf("the checkpoint has format %d, and this release reads %d", header.Version, formatVersion)
	case int(header.Lanes) != lanes:
		return State{}, fmt.Errorf("the checkpoint has %d lanes, and this cluster %d", header.Lanes, lanes)
	}
	state, rest := State{Cut: make([]Position, lanes)}, data[used:]
	if used, err = binary.Decode(rest, binary.BigEndian, state.Cut); err != nil || len(rest)-used < int(header.OrdererBytes) {
		return State{}, errTruncated
	}
	state.Orderer, state.Ledger = rest[used:used+int(header.OrdererBytes)], rest[used+int(header.OrdererBytes):]
	return state, nil
}
