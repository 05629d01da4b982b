package pbft

import (
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// certsPerStatus bounds the answer to one Status, for one lane.
const certsPerStatus = 64

func (in *Instance) onCert(cert *message.Cert) Effect {
	if cert.Phase != message.Commit {
		return None
	}
	s := in.undelivered(cert.SN)
	if s == nil || s.decided() {
		return None
	}
	in.certify(s, cert)
	s.fetchAt = s.decidedAt
	in.Advance()
	return Progress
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
	if in.running && peer.View < in.view && now-in.enteredAt >= in.config.Grace() && !send(in.proofOfView()) {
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

// proofOfView is the new view. One that was stored without a signature proves nothing, so the replica then says
// only that it has left the earlier views: peers that wait for a quorum to leave can go on.
func (in *Instance) proofOfView() message.Message {
	if in.newView.Signature == (crypto.Signature{}) {
		return in.ownBinding()
	}
	return in.newView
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
