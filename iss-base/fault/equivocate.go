package fault

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// equivocate tells each peer what it would like to hear. As a leader it gives half of its peers a rival
// block. It commits, to each peer, whatever that peer has prepared. In a view change it denies having
// prepared anything.
func equivocate(a *actor) {
	var original, rival *message.Proposal
	a.tailor = func(to int, m message.Message) message.Message {
		switch m := m.(type) {
		case *message.Proposal:
			if a.leads(m.Block.Instance) && a.distance(to)%2 == 1 {
				if m != original {
					original, rival = m, a.rivalOf(m)
				}
				return rival
			}
		case *message.Vote:
			if m.Phase == message.Commit {
				return nil // only a voter's first commit counts, and hear sends the one that suits the peer
			}
		case *message.ViewChange:
			denial := &message.ViewChange{Instance: m.Instance, View: m.View, Testimony: message.Testimony{Signer: a.id}}
			denial.Testimony.Signature = a.keys.Sign(denial.Testimony.Statement(m.Instance, m.View))
			return denial
		}
		return m
	}
	a.hear = func(from int, m message.Message) message.Message {
		switch m := m.(type) {
		case *message.Proposal:
			a.flatter(from, m.Ballot())
		case *message.Vote:
			// Two equivocators would echo each other for ever, so only a commit answers a prepare.
			if m.Phase == message.Prepare {
				a.flatter(from, m.Ballot)
			}
		}
		return m
	}
}

// flatter commits, to one peer alone, the ballot that it has prepared.
func (a *actor) flatter(peer int, ballot message.Ballot) {
	ballot.Phase = message.Commit
	a.env.Send(peer, a.vote(ballot))
}

// rivalOf returns a proposal for the same slot that backups will find as good as p.
func (a *actor) rivalOf(p *message.Proposal) *message.Proposal {
	block, rival := *p.Block, *p
	if len(block.Txs) > 0 {
		block.Txs = block.Txs[1:]
	} else {
		block.Data = append(slices.Clone(block.Data), 0)
	}
	block.Digest = block.Hash()
	rival.Block = &block
	rival.Signature = a.keys.Sign(rival.Ballot().Statement())
	return &rival
}
