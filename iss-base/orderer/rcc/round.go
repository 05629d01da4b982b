package rcc

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

const maxStopDoublings = 20

// instance is how far one primary has come.
type instance struct {
	Stops uint64 `json:"stops"`
	// First is the round at which it last resumed, and Next that of its next block.
	First  uint64 `json:"first"`
	Next   uint64 `json:"next"`
	Height uint64 `json:"height"`
}

// pass moves over a block. The Close block of a view change is the agreement on the last accepted round.
func (in *instance) pass(d orderer.Delivery) {
	in.Height = d.Height
	if d.Kind != message.Close {
		in.Next++
		return
	}
	in.Stops++
	in.First = in.Next + 1<<min(in.Stops, maxStopDoublings)
	in.Next = in.First
}

func (o *rcc) executeRounds() {
	for o.round < o.windowEnd() && !slices.ContainsFunc(o.lanes, func(l lane) bool { return l.Next <= o.round }) {
		var blocks []*message.Block
		for i := range o.lanes {
			if l := &o.lanes[i]; o.executed[i].Next == o.round {
				blocks = append(blocks, l.waiting[0].Block)
				o.executed[i].pass(l.waiting[0])
				l.waiting[0], l.waiting = orderer.Delivery{}, l.waiting[1:]
			}
		}
		for _, block := range permute(blocks) {
			o.host.Execute(block)
		}
		if o.round++; o.round%o.settings.EpochLength == 0 {
			o.checkpoint()
		}
	}
}

// permute orders a round's blocks by keys drawn from the digest of them all, so that no primary is always first.
func permute(blocks []*message.Block) []*message.Block {
	round := sha256.New()
	for _, block := range blocks {
		round.Write(block.Digest[:])
	}
	seed := round.Sum(nil)
	keys := make(map[*message.Block][]byte, len(blocks))
	for _, block := range blocks {
		key := sha256.Sum256(slices.Concat(seed, block.Digest[:]))
		keys[block] = key[:]
	}
	slices.SortFunc(blocks, func(a, b *message.Block) int { return bytes.Compare(keys[a], keys[b]) })
	return blocks
}

// checkpoint is no part of RCC's ordering. It lets replicas forget blocks and catch up, as in every protocol here.
func (o *rcc) checkpoint() {
	cut := make([]uint64, len(o.executed))
	for i, in := range o.executed {
		cut[i] = in.Height
	}
	o.host.Checkpoint(orderer.Checkpoint{Seq: o.round / o.settings.EpochLength, Cut: cut, State: orderer.EncodeState(o.executed)})
}
