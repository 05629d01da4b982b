package pbft

import (
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	// fetchWindow bounds the bodies that are asked for at once.
	fetchWindow = 16
	// certsPerStatus bounds the answer to one Status, for one lane.
	certsPerStatus = 64
)

// fetcher is how a replica gets the bodies of decided slots.
type fetcher struct {
	// fetchFrom is the peer that helped last, or this replica if none has.
	fetchFrom int
	// inTheDark says that the last body had to be fetched, so the next is not worth waiting for.
	inTheDark bool
}

func (in *Instance) onCert(from int, cert *message.Cert) Effect {
	if cert.Phase != message.Commit {
		return None
	}
	s := in.undelivered(cert.SN)
	if s == nil || s.decided() {
		return None
	}
	in.certify(s, cert)
	s.fetchAt, in.fetchFrom = s.decidedAt, from
	in.Advance()
	return Progress
}

func (in *Instance) onBlock(from int, block *message.Block) Effect {
	s := in.slots[block.SN]
	if s == nil || !s.decided() || in.supply(s, block) == None {
		return None
	}
	in.fetchFrom, in.inTheDark = from, true
	return Progress
}

// FetchMissing asks for the bodies that are decided and late. Each retry goes to another peer.
func (in *Instance) FetchMissing() {
	if !in.running {
		return
	}
	for sn := in.delivered.sn; sn < min(in.certified, in.delivered.sn+fetchWindow); sn++ {
		s := in.slots[sn]
		if s == nil || !s.decided() || s.block != nil || in.host.Now() < s.fetchAt {
			continue
		}
		in.host.Send(in.source(s), &message.Fetch{Instance: in.ID, SN: sn, Digest: s.cert.Digest})
		s.fetches++
		s.fetchAt = in.host.Now() + in.config.Grace()
	}
}

func (in *Instance) source(s *slot) int {
	me, n := in.config.Me, in.config.Replicas
	first := in.fetchFrom
	if first == me {
		first = s.cert.Votes[me%len(s.cert.Votes)].Signer
	}
	if first == me {
		first = (me + 1) % n
	}
	// Count from first through the n-1 others.
	return (me + 1 + ((first-me-1+n)%n+s.fetches)%(n-1)) % n
}

// Body returns the block that a peer fetches, or nil.
func (in *Instance) Body(request *message.Fetch) *message.Block {
	s := in.slots[request.SN]
	if s == nil {
		return nil
	}
	if s.block != nil && s.block.Kind == message.Regular && s.block.Digest == request.Digest {
		return s.block
	}
	for _, p := range s.proposals {
		if p.Block.Digest == request.Digest {
			return p.Block
		}
	}
	return nil
}

// Status says how far this replica has come.
func (in *Instance) Status() message.LaneStatus {
	status := message.LaneStatus{Epoch: in.ID.Epoch, View: in.view, Delivered: in.delivered.sn}
	status.Accepted = max(in.accepted.sn, in.delivered.sn)
	for s := in.slots[status.Accepted]; s != nil && s.held != nil; s = in.slots[status.Accepted] {
		status.Accepted++
	}
	return status
}

// Help passes to send what a peer lacks, leaving out what is young enough to be still on its way unless the
// peer is far behind. It stops when send returns false.
func (in *Instance) Help(peer message.LaneStatus, farBehind bool, send func(message.Message) bool) {
	now := in.host.Now()
	signed := in.newView != nil && in.newView.Signature != crypto.Signature{}
	if in.running && signed && peer.View < in.view && now-in.enteredAt >= in.config.Grace() && !send(in.newView) {
		return
	}
	farBehind = farBehind || peer.Delivered+2*in.config.Depth < in.delivered.sn
	end := in.delivered.sn
	if in.running {
		end = max(in.certified, in.accepted.sn)
	}
	for sn := max(peer.Delivered, in.kept); sn < min(end, peer.Delivered+certsPerStatus); sn++ {
		s := in.slots[sn]
		switch {
		case s == nil:
		case s.decided():
			if (farBehind || now-s.decidedAt >= in.config.Grace()) && !send(s.cert) {
				return
			}
		case peer.View == in.view && now-s.votedAt >= in.config.Retry():
			in.repeat(s, sn >= peer.Accepted, send)
		}
	}
}

// repeat sends this replica's part in a stalled round again.
func (in *Instance) repeat(s *slot, lacksProposal bool, send func(message.Message) bool) {
	if p := s.proposalOf(in.view); p != nil && lacksProposal && in.CurrentLeader() == in.config.Me {
		send(p)
	}
	for _, vote := range []*message.Vote{s.prepare, s.commit} {
		if vote != nil {
			send(vote)
		}
	}
}
