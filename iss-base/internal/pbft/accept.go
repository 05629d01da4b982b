package pbft

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// maxHeldBytes bounds the proposals that wait to be judged. One that is dropped is fetched once decided.
const maxHeldBytes = 4 * message.MaxBlockBytes

// CanPropose reports whether this replica may propose in the Next slot. A new leader first delivers what its
// view carried over, so that it does not propose those transactions again.
func (in *Instance) CanPropose() bool {
	return in.running && in.CurrentLeader() == in.config.Me && in.voting() && !in.closing() &&
		in.delivered.sn >= in.firstFree && in.accepted.sn >= in.delivered.sn && in.inPipeline(in.accepted.sn)
}

// Propose signs and sends a proposal for the Next slot.
func (in *Instance) Propose(p *message.Proposal) {
	p.View = in.view
	p.Signature = in.host.Sign(p.Ballot().Statement())
	s := in.slot(p.Block.SN)
	in.keep(s, p)
	in.host.Broadcast(p)
	in.countOwn(s, &message.Vote{Ballot: p.Ballot(), Signature: p.Signature})
	in.accepted.pass(p.Block.Rank)
	in.host.Accepted(p.Block)
}

func (in *Instance) inPipeline(sn uint64) bool {
	return sn < in.delivered.sn+in.config.Depth && (in.Length == 0 || sn < in.Length)
}

func (in *Instance) onProposal(from int, p *message.Proposal) Effect {
	if p.View > in.view {
		return Early
	}
	current := p.View == in.view && from == in.CurrentLeader()
	if current {
		in.noteArrival(from, in.slots[p.Block.SN])
	}
	s := in.undelivered(p.Block.SN)
	if s == nil {
		return None
	}
	if s.decided() {
		return in.supply(s, p.Block)
	}
	if !current || in.closing() || p.Block.SN < in.firstFree || s.held != nil || s.proposalOf(in.view) != nil {
		return None
	}
	if in.heldBytes > maxHeldBytes && p.Block.SN != in.accepted.sn {
		return None
	}
	s.held = p
	in.heldBytes += p.Size()
	in.count(s, from, &message.Vote{Ballot: p.Ballot(), Signature: p.Signature})
	in.Advance()
	return Progress
}

// noteArrival times the leader's proposal against its slot's decision.
func (in *Instance) noteArrival(leader int, s *slot) {
	var late time.Duration
	if s != nil && s.decided() {
		late = in.host.Now() - s.decidedAt
	}
	in.inTheDark = false
	in.sources.proposed(leader, late)
}

// Advance votes in as many slots as it can, in order, so that each block is judged knowing the rank before it.
func (in *Instance) Advance() {
	in.deferred = false
	if in.accepted.sn <= in.delivered.sn {
		in.accepted = in.delivered
	}
	for in.running && in.voting() && in.inPipeline(in.accepted.sn) {
		rank, ok := in.accept(in.accepted.sn)
		if !ok {
			return
		}
		in.accepted.pass(rank)
	}
}

// accept casts this view's prepare for a slot, if it knows what for, and returns that block's declared rank.
func (in *Instance) accept(sn uint64) (rank uint64, ok bool) {
	s := in.slot(sn)
	if s.decided() {
		return s.cert.Rank, true
	}
	if s.prepare != nil {
		return s.prepare.Rank, true
	}
	ballot, ok := in.choose(sn, s)
	if !ok {
		return 0, false
	}
	ballot.Phase, ballot.View = message.Prepare, in.view
	in.cast(s, ballot)
	return ballot.Rank, true
}

// choose finds what to prepare. Each source is stored before the vote leaves, and they are tried in a fixed
// order, so a restarted replica chooses the same again.
func (in *Instance) choose(sn uint64, s *slot) (message.Ballot, bool) {
	if p := s.proposalOf(in.view); p != nil {
		return p.Ballot(), true
	}
	if ballot, ok := in.dictated(sn); ok {
		return ballot, true
	}
	if s.certifiedIn(in.view) {
		// A faulty replica may have shown its prepare to this one alone, so others can still need this vote.
		return s.cert.Ballot, true
	}
	if s.held == nil {
		return message.Ballot{}, false
	}
	p := s.held
	switch in.host.Judge(in.Next(), p) {
	case orderer.Accept:
		in.release(s)
		in.keep(s, p)
		in.host.Accepted(p.Block)
		return p.Ballot(), true
	case orderer.Defer:
		in.deferred = true
	default:
		in.release(s)
		in.rejected = true
	}
	return message.Ballot{}, false
}

func (in *Instance) keep(s *slot, p *message.Proposal) {
	s.proposals = append(s.proposals, p)
	in.host.Store(in.key(message.ProposalRecord, p.Block.SN, p.View), p)
}

func (in *Instance) release(s *slot) {
	if s.held != nil {
		in.heldBytes -= s.held.Size()
		s.held = nil
	}
}
