package orthrus

import (
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Seal refers to all that the leader has delivered within its window, and declares a rank above it.
func (o *orthrus) Seal(slot orderer.Slot, block *message.Block) {
	end := o.windowEnd()
	block.State = make([]uint64, len(o.plogs))
	for i := range o.plogs {
		block.State[i] = o.plogs[i].countUpTo(end)
	}
	block.Rank = min(end, 1+max(slot.Certified, slot.PreviousRank, o.highestIn(block.State)))
}

// Check holds a proposal to the rules on states and ranks.
func (o *orthrus) Check(slot orderer.Slot, block *message.Block) orderer.Verdict {
	if len(block.State) != len(o.plogs) || len(block.Data) > 0 || block.State[slot.Instance.Lane] > slot.SN {
		return orderer.Reject
	}
	// Voting only for what refers to delivered blocks keeps references acyclic. If one never comes, the
	// instance stalls and its leader is replaced.
	for i, count := range block.State {
		if count > o.plogs[i].count() {
			return orderer.Defer
		}
	}
	referred := o.highestIn(block.State)
	unclamped := 1 + max(slot.Certified, slot.PreviousRank, referred)
	// Windows move at different moments, so the leader's may have ended at any epoch.
	clamped := block.Rank < unclamped && block.Rank > slot.PreviousRank && block.Rank == o.epochs.Last(o.epochs.Of(block.Rank))
	switch {
	case block.Rank < referred || (block.Rank != unclamped && !clamped):
		return orderer.Reject
	case block.Rank > o.windowEnd():
		return orderer.Defer
	case !o.covers(block.State, o.mustCover(o.epochs.Of(block.Rank))):
		return orderer.Reject
	}
	return orderer.Accept
}

func (o *orthrus) highestIn(state []uint64) uint64 {
	var highest uint64
	for i, count := range state {
		highest = max(highest, o.plogs[i].rankOfFirst(count))
	}
	return highest
}

// mustCover is the rank up to which a block of an epoch must refer to everything. That bounds the inboxes and
// the old ranks that a replica keeps.
func (o *orthrus) mustCover(epoch uint64) uint64 {
	if epoch < o.window {
		return 0
	}
	return o.epochs.Last(epoch - o.window)
}

func (o *orthrus) covers(state []uint64, rank uint64) bool {
	for i, count := range state {
		if rank > 0 && count < o.plogs[i].countUpTo(rank) {
			return false
		}
	}
	return true
}
