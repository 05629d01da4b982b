package pbft

import (
	"maps"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Load takes one record of an earlier life, and reports whether it is of a kind that an instance stores.
// Rewind must follow the last.
func (in *Instance) Load(m message.Message) bool {
	switch m := m.(type) {
	case *message.Proposal:
		s := in.slot(m.Block.SN)
		s.proposals = append(s.proposals, m)
	case *message.Block:
		s := in.slot(m.SN)
		s.block, s.blockStored = m, true
	case *message.Cert:
		in.slot(m.SN).cert = m
		in.certified = max(in.certified, m.SN+1)
		in.host.Certified(m)
	case *message.ComplaintCert:
		in.leftOn, in.left, in.target = m, true, max(in.target, m.View)
	case *message.ViewChange:
		in.left, in.target = true, max(in.target, m.View)
	case *message.NewView:
		in.install(m)
	default:
		return false
	}
	return true
}

// Rewind stops the instance and makes sn the next slot to deliver, whether that is back or ahead. What the
// replica has promised in the slots from there on still binds it.
func (in *Instance) Rewind(sn, previousRank uint64) {
	in.End()
	for _, held := range slices.Sorted(maps.Keys(in.slots)) {
		s := in.slots[held]
		if held < sn {
			in.erase(held)
			continue
		}
		s.round = round{}
		if s.decided() {
			in.decide(s)
		}
	}
	in.kept, in.heldBytes = sn, 0
	in.delivered = cursor{sn: sn, previousRank: previousRank}
	in.accepted = in.delivered
}

// Resume casts again, after Rewind and Open, the commits that the replica's certificates call for.
func (in *Instance) Resume() {
	for sn := in.delivered.sn; sn < min(in.certified, in.delivered.sn+horizon); sn++ {
		if s := in.slots[sn]; s != nil && !s.decided() {
			in.voteCommit(s)
		}
	}
}

// Prune forgets the delivered slots below sn. A stable checkpoint must cover them: then f+1 correct replicas
// have delivered them and never vote there again, so no view change needs their certificates.
func (in *Instance) Prune(sn uint64) {
	for ; in.kept < sn; in.kept++ {
		in.erase(in.kept)
	}
}

// Discard forgets the whole instance.
func (in *Instance) Discard() {
	in.End()
	for _, sn := range slices.Sorted(maps.Keys(in.slots)) {
		in.erase(sn)
	}
	if in.left {
		in.host.Erase(in.key(message.ViewChangeRecord, 0, 0))
	}
	if in.newView != nil {
		in.host.Erase(in.key(message.NewViewRecord, 0, 0))
	}
}

func (in *Instance) erase(sn uint64) {
	s := in.slots[sn]
	if s == nil {
		return
	}
	delete(in.slots, sn)
	in.recent = nil
	for _, p := range s.proposals {
		in.host.Erase(in.key(message.ProposalRecord, sn, p.View))
	}
	if s.blockStored {
		in.host.Erase(in.key(message.BlockRecord, sn, 0))
	}
	if s.cert != nil {
		in.host.Erase(in.key(message.CertRecord, sn, 0))
	}
}
