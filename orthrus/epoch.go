package orthrus

import (
	"encoding/binary"
	"errors"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

var errState = errors.New("the ranks in the checkpoint are damaged")

// completeEpoch checkpoints the blocks ranked up to the epoch's last rank. No block refers to a higher rank
// than its own, so that set is closed, however far the instances have run ahead.
func (o *orthrus) completeEpoch() {
	lastRank := o.epochs.Last(o.complete)
	o.complete++
	at := orderer.Checkpoint{Seq: o.complete, LastRank: lastRank, Cut: make([]uint64, len(o.plogs))}
	o.completers = 0
	for i := range o.plogs {
		p := &o.plogs[i]
		// Every instance is past this epoch, so no later block declares a rank in it.
		p.forget(p.firstNeeded(o.mustCover(o.complete)))
		at.Cut[i] = p.countUpTo(lastRank)
		at.State = p.encode(at.State, at.Cut[i])
		if p.lastRank() >= o.epochs.Last(o.complete) {
			o.completers++
		}
	}
	o.host.Checkpoint(at)
}

// encode appends the plog up to a count: the blocks forgotten, the blocks kept, and each one's rise in rank.
func (p *plog) encode(state []byte, count uint64) []byte {
	state = binary.AppendUvarint(binary.AppendUvarint(state, p.forgotten), count-p.forgotten)
	var previous uint64
	for _, block := range p.blocks[:count-p.forgotten] {
		state, previous = binary.AppendUvarint(state, block.rank-previous), block.rank
	}
	return state
}

func (o *orthrus) decode(state []byte) error {
	damaged := false
	next := func() uint64 {
		number, used := binary.Uvarint(state)
		state, damaged = state[max(0, used):], damaged || used <= 0
		return number
	}
	for i := range o.plogs {
		p := &o.plogs[i]
		p.forgotten = next()
		for kept, rank := next(), uint64(0); kept > 0 && !damaged; kept-- {
			rank += next()
			p.append(rank, o.host.Now())
			o.highestRank = max(o.highestRank, rank)
		}
	}
	if damaged || len(state) > 0 {
		return errState
	}
	return nil
}
