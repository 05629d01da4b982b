package pbft

import "github.com/orthrus-bft/orthrus/iss-base/message"

// Decision is a delivered block.
type Decision struct {
	Block     *message.Block
	FixedRank uint64
	// Bytes is about the memory that the slot holds until it is pruned.
	Bytes int
}

// Deliver returns the next block, if it is decided and its body is here. Every block comes this way, whether
// it was voted on, carried through a view change, fetched, or read from disk.
func (in *Instance) Deliver() (Decision, bool) {
	s := in.slots[in.delivered.sn]
	if !in.running || s == nil || s.block == nil {
		return Decision{}, false
	}
	s.round = round{}
	in.delivered.pass(s.block.Rank)
	in.progressAt = in.host.Now()
	if !in.Changing() {
		in.failures, in.fruitful = 0, true
	}
	if s.block.Kind == message.Close || in.delivered.sn == in.Length {
		in.End()
	}
	return Decision{Block: s.block, FixedRank: in.delivered.previousRank, Bytes: s.block.Size() + s.cert.Size()}, true
}

// decide finds the body of a slot that now has its commit certificate, and drops what can no longer matter.
func (in *Instance) decide(s *slot) {
	s.commits = tally{}
	s.decidedAt = in.host.Now()
	s.fetching = fetching{fetchAt: s.decidedAt}

	var chosen []*message.Proposal
	for _, p := range s.proposals {
		if p.Block.Digest == s.cert.Digest && chosen == nil {
			chosen, s.block = append(chosen, p), p.Block
		} else {
			in.host.Erase(in.key(message.ProposalRecord, p.Block.SN, p.View))
		}
	}
	s.proposals = chosen

	if held := s.held; held != nil {
		in.release(s)
		in.supply(s, held.Block)
	}
	for _, kind := range []message.BlockKind{message.Nil, message.Close} {
		if s.block != nil {
			return
		}
		if filler := message.Filler(kind, in.ID, s.cert.SN); filler.Digest == s.cert.Digest {
			s.block = filler
		}
	}
	if s.block == nil && !in.inTheDark {
		s.fetchAt += in.sources.Patience()
	}
}

// supply offers a body to a decided slot.
func (in *Instance) supply(s *slot, block *message.Block) Effect {
	if s.block != nil || block.Digest != s.cert.Digest {
		return None
	}
	s.block, s.blockStored, s.sources = block, true, nil
	in.host.Store(in.key(message.BlockRecord, block.SN, 0), block)
	return Progress
}
