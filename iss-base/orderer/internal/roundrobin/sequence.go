// Package roundrobin merges lanes into one sequence whose numbers are dealt to their leaders in turn.
package roundrobin

import (
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Sequence is one epoch's. With k leaders, the i-th one's block sn has the number sn*k + i.
type Sequence struct {
	Progress
	leaders []int
	// turn is each lane's place among the leaders.
	turn   map[int]uint64
	queues [][]orderer.Delivery
	open   int
	// wanted is the highest number known to hold transactions.
	wanted uint64
}

// Progress is how far a sequence has been taken.
type Progress struct {
	// Next is the first number not taken.
	Next uint64 `json:"next"`
	// Ended says, for each leader in turn, that its last block is taken. Its later numbers are nil.
	Ended []bool `json:"ended"`
}

// New takes a sequence up from some progress, which may be the zero value.
func New(leaders []int, from Progress) *Sequence {
	s := &Sequence{leaders: leaders, turn: map[int]uint64{}, queues: make([][]orderer.Delivery, len(leaders))}
	s.Next, s.Ended = from.Next, make([]bool, len(leaders))
	copy(s.Ended, from.Ended)
	for i, lane := range leaders {
		s.turn[lane] = uint64(i)
		if !s.Ended[i] {
			s.open++
		}
	}
	return s
}

// Number is the place of a lane's block in the sequence.
func (s *Sequence) Number(lane int, sn uint64) uint64 {
	return sn*uint64(len(s.leaders)) + s.turn[lane]
}

// Round is the sn of the next block to take.
func (s *Sequence) Round() uint64 { return s.Next / uint64(len(s.leaders)) }

// Done reports whether every leader's last block is taken.
func (s *Sequence) Done() bool { return s.open == 0 }

// Want notes a block that is proposed or delivered. If it has transactions, all before it become urgent.
func (s *Sequence) Want(block *message.Block) {
	if len(block.Txs) > 0 {
		s.wanted = max(s.wanted, s.Number(block.Instance.Lane, block.SN))
	}
}

// Push takes a lane's next block.
func (s *Sequence) Push(d orderer.Delivery) {
	s.Want(d.Block)
	i := s.turn[d.Instance.Lane]
	s.queues[i] = append(s.queues[i], d)
}

// Pop returns the next block in the sequence, if it is delivered.
func (s *Sequence) Pop() (orderer.Delivery, bool) {
	for ; !s.Done(); s.Next++ {
		i := s.Next % uint64(len(s.leaders))
		if s.Ended[i] {
			continue
		}
		if len(s.queues[i]) == 0 {
			break
		}
		d := s.queues[i][0]
		s.queues[i][0], s.queues[i] = orderer.Delivery{}, s.queues[i][1:]
		if s.Next++; d.Last {
			s.Ended[i] = true
			s.open--
		}
		return d, true
	}
	return orderer.Delivery{}, false
}

// Turn is an open turn that hurries a leader whom others wait for, and slows one that is depth rounds ahead.
func (s *Sequence) Turn(slot orderer.Slot, depth int) orderer.Turn {
	return orderer.Turn{
		Open:   true,
		Urgent: s.Number(slot.Instance.Lane, slot.SN) < s.wanted,
		Ahead:  slot.SN >= s.Round()+uint64(depth),
	}
}
