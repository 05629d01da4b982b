package fault

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// The kinds in this file propose, to everyone, a block that no correct leader would.

// exaggeration is far beyond what any instance could reach while a backup waits.
const exaggeration = 1 << 20

// spoof refers to blocks of the next instance that do not exist.
func spoof(a *actor) {
	a.seal = func(slot orderer.Slot, b *message.Block) {
		state := make([]uint64, a.protocol.Lanes(a.settings))
		copy(state, b.State)
		state[(slot.Instance.Lane+1)%len(state)] += exaggeration
		b.State = state
	}
}

// stale keeps referring to the state that it had when the fault began, so that later credits cannot be spent.
func stale(a *actor) {
	var frozen []uint64
	a.seal = func(_ orderer.Slot, b *message.Block) {
		if frozen == nil {
			frozen = slices.Clone(b.State)
		}
		state := slices.Clone(b.State)
		for lane := range min(len(state), len(frozen)) {
			state[lane] = min(state[lane], frozen[lane])
		}
		b.State = state
	}
}

// inflateRank declares a rank that its reports do not prove.
func inflateRank(a *actor) {
	a.seal = func(_ orderer.Slot, b *message.Block) { b.Rank += exaggeration }
}

func lowestRank(a *actor) { a.lowestRanks = true }

// replay fills the room in its blocks with transactions that were delivered before, and repeats one of its own.
// It picks them from the turn's buckets, so that backups have no cause to refuse the block.
func replay(a *actor) {
	const remembered, keptOfBlock, repeats = 256, 8, 16
	var past []*ledger.Tx
	a.remember = func(b *message.Block) {
		past = append(past, b.Txs[:min(len(b.Txs), keptOfBlock)]...)
		past = past[max(0, len(past)-remembered):]
	}
	partition := a.protocol.Partition(a.settings, a.genesis)
	a.seal = func(slot orderer.Slot, b *message.Block) {
		buckets := a.orderer.Turn(slot).Buckets
		inTurn := func(bucket int) bool { return slices.Contains(buckets, bucket) }
		limit := min(a.settings.BatchSize, len(b.Txs)+repeats)
		room := message.MaxBlockBytes - b.Size()
		txs := slices.Clone(b.Txs)
		for _, tx := range slices.Concat(b.Txs[:min(len(b.Txs), 1)], past) {
			if len(txs) < limit && message.TxBytes(tx) <= room && slices.ContainsFunc(partition.Of(tx, nil), inTurn) {
				txs, room = append(txs, tx), room-message.TxBytes(tx)
			}
		}
		b.Txs = txs
	}
}
