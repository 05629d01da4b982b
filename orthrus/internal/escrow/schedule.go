package escrow

import (
	"math"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
)

// MaxRank is the highest rank that a block can declare; more counts as this. It leaves room to add one a block.
const MaxRank = 1 << 63

// position is a place in the glog.
type position struct {
	rank     uint64
	instance int
}

var endOfGlog = position{rank: math.MaxUint64}

func (p position) below(q position) bool {
	return p.rank < q.rank || p.rank == q.rank && p.instance < q.instance
}

// block is a delivered block and what execution derives for it.
type block struct {
	*execution.Block
	rank  uint64
	cut   []uint64 // nil until the blocks in its state have executed
	bar   position // of cut
	calls []call   // in the order of the verdicts
}

func (b *block) position() position { return position{b.rank, b.Instance} }

// plog is one instance's blocks. The counts say how many have passed each stage.
type plog struct {
	ordered, executed, started uint64

	blocks  []*block // from sn ordered on
	cut     []uint64 // of the last block started
	checked int      // the next block's state has executed, up to this coordinate

	ranks     []uint64 // ranks[i] is the rank of the last of the first ranksFrom+i blocks
	ranksFrom uint64
}

func (p *plog) appended() uint64 { return p.ordered + uint64(len(p.blocks)) }

func (p *plog) rankAfter(count uint64) uint64 { return p.ranks[count-p.ranksFrom] }

func (p *plog) lastRank() uint64 { return p.ranks[len(p.ranks)-1] }

// next returns the first block not started, or nil.
func (p *plog) next() *block {
	if p.started == p.appended() {
		return nil
	}
	return p.blocks[p.started-p.ordered]
}

// schedule says which blocks may execute, in the plogs and in the glog. It never reads the books.
// Each step costs at most one pass over the instances.
type schedule struct {
	plogs []plog
	// front is the first position not taken from the glog: a block's, or else the bar.
	front position
	// reached is where the glog has executed up to. It is behind front while taken blocks run.
	reached position
	taken   bool
	// horizon is a rank that all blocks still to come are known to pass.
	horizon uint64
}

func newSchedule(instances int) *schedule {
	s := &schedule{plogs: make([]plog, instances)}
	emptyCut := make([]uint64, instances) // cuts are never changed in place
	for i := range s.plogs {
		s.plogs[i] = plog{cut: emptyCut, ranks: []uint64{0}}
	}
	s.findFront()
	return s
}

// append fixes a block's rank. It returns nil if the block is not the next of an instance.
func (s *schedule) append(delivered *execution.Block) *block {
	if delivered.Instance < 0 || delivered.Instance >= len(s.plogs) {
		return nil
	}
	p := &s.plogs[delivered.Instance]
	if delivered.SN != p.appended() {
		return nil
	}
	b := &block{Block: delivered, rank: max(min(delivered.Rank, MaxRank), p.lastRank()+1)}
	p.blocks, p.ranks = append(p.blocks, b), append(p.ranks, b.rank)
	if s.front.instance == delivered.Instance {
		s.findFront()
	}
	return b
}

// canStart reports whether every block in the cut of an instance's next block has executed, and the
// glog has executed everything below the cut's bar. The caller runs one instance's blocks in order.
func (s *schedule) canStart(instance int) bool {
	p := &s.plogs[instance]
	b := p.next()
	if b == nil {
		return false
	}
	if b.cut == nil {
		// What the previous cut adds to the state has executed already.
		for ; p.checked < min(len(b.State), len(s.plogs)); p.checked++ {
			if p.checked != instance && b.State[p.checked] > s.plogs[p.checked].executed {
				return false
			}
		}
		s.fixCut(b, p.cut)
	}
	return !s.reached.below(b.bar)
}

func (s *schedule) fixCut(b *block, previous []uint64) {
	b.cut = slices.Clone(previous)
	for j := range min(len(b.State), len(b.cut)) {
		b.cut[j] = max(b.cut[j], b.State[j])
	}
	b.cut[b.Instance] = b.SN
	b.bar = endOfGlog
	for j, count := range b.cut {
		if rank := s.plogs[j].rankAfter(count) + 1; rank < b.bar.rank {
			b.bar = position{rank, j}
		}
	}
}

// start takes the block that canStart approved.
func (s *schedule) start(instance int) *block {
	p := &s.plogs[instance]
	b := p.next()
	p.started, p.cut, p.checked = p.started+1, b.cut, 0
	return b
}

// finish notes that an instance's started blocks have executed.
func (s *schedule) finish(instance int) { s.plogs[instance].executed = s.plogs[instance].started }

// nextInGlog returns the glog's next block if it is below the bar and has its verdicts, or else nil.
func (s *schedule) nextInGlog() *block {
	if p := &s.plogs[s.front.instance]; p.ordered < p.executed {
		return p.blocks[0]
	}
	return nil
}

// takeFromGlog takes the block that nextInGlog returned.
func (s *schedule) takeFromGlog() *block {
	p := &s.plogs[s.front.instance]
	b := p.blocks[0]
	p.blocks[0], p.blocks = nil, p.blocks[1:]
	p.ordered++
	s.taken = true
	s.findFront()
	return b
}

// finishGlog notes that the blocks taken from the glog have executed.
func (s *schedule) finishGlog() { s.taken, s.reached = false, s.front }

func (s *schedule) findFront() {
	s.front = endOfGlog
	for j := range s.plogs {
		p := &s.plogs[j]
		var rank uint64
		if len(p.blocks) > 0 {
			rank = p.rankAfter(p.ordered + 1)
		} else {
			rank = max(p.lastRank(), s.horizon) + 1
		}
		if rank < s.front.rank {
			s.front = position{rank, j}
		}
	}
	if !s.taken {
		s.reached = s.front
	}
}

// dropOldRanks keeps the ranks of the blocks that some instance's cut ends at or can still advance to.
func (s *schedule) dropOldRanks() {
	oldest := make([]uint64, len(s.plogs))
	for j := range oldest {
		oldest[j] = s.plogs[j].ordered
	}
	for i := range s.plogs {
		for j, count := range s.plogs[i].cut {
			oldest[j] = min(oldest[j], count)
		}
	}
	for j, count := range oldest {
		p := &s.plogs[j]
		p.ranks, p.ranksFrom = p.ranks[count-p.ranksFrom:], count
	}
}
