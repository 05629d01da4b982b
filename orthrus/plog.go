package orthrus

import (
	"cmp"
	"slices"
	"time"
)

// plog is what the orderer remembers of an instance's partial log: the ranks that a state may still refer to.
type plog struct {
	bucket []int
	// forgotten counts the oldest blocks, which every new state covers.
	forgotten uint64
	blocks    []delivered
	staleness staleness
}

type delivered struct {
	rank uint64
	at   time.Duration
}

func (p *plog) append(rank uint64, at time.Duration) {
	p.blocks = append(p.blocks, delivered{rank: rank, at: at})
}

func (p *plog) count() uint64 { return p.forgotten + uint64(len(p.blocks)) }

func (p *plog) lastRank() uint64 { return p.rankOfFirst(p.count()) }

// rankOfFirst is the highest rank among the first count blocks, or 0 if they are all forgotten.
func (p *plog) rankOfFirst(count uint64) uint64 {
	if count <= p.forgotten {
		return 0
	}
	return p.blocks[count-p.forgotten-1].rank
}

// countUpTo is the number of blocks ranked no higher than rank.
func (p *plog) countUpTo(rank uint64) uint64 {
	if p.lastRank() <= rank {
		return p.count()
	}
	above, _ := slices.BinarySearchFunc(p.blocks, rank+1, func(b delivered, rank uint64) int { return cmp.Compare(b.rank, rank) })
	return p.forgotten + uint64(above)
}

// firstNeeded is the count of blocks that can be forgotten once every new state covers a rank. The last of
// those that it covers stays, since a state may end there.
func (p *plog) firstNeeded(covered uint64) uint64 {
	return max(p.forgotten+1, p.countUpTo(covered)) - 1
}

func (p *plog) forget(count uint64) {
	p.blocks, p.forgotten = p.blocks[count-p.forgotten:], count
}
