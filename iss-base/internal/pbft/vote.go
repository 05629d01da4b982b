package pbft

import "github.com/orthrus-bft/orthrus/iss-base/message"

func (in *Instance) onVote(from int, vote *message.Vote) Effect {
	if vote.View > in.view {
		return Early
	}
	if vote.View < in.view {
		return None
	}
	s := in.undelivered(vote.SN)
	if s == nil || !in.count(s, from, vote) {
		return None
	}
	in.Advance()
	return Progress
}

func (in *Instance) voting() bool { return !in.Changing() && !in.host.Abstains(in.ID.Lane) }

// cast signs, sends and counts this replica's vote.
func (in *Instance) cast(s *slot, ballot message.Ballot) {
	vote := &message.Vote{Ballot: ballot, Signature: in.host.Sign(ballot.Statement())}
	in.host.Broadcast(vote)
	in.countOwn(s, vote)
}

func (in *Instance) countOwn(s *slot, vote *message.Vote) {
	if vote.Phase == message.Prepare {
		s.prepare = vote
	} else {
		s.commit = vote
	}
	s.votedAt = in.host.Now()
	in.count(s, in.config.Me, vote)
}

// count tallies a vote of the current view, and reports whether it completed a certificate. A replica that
// has left the view still counts commits: it follows the instance even if the view change comes to nothing.
func (in *Instance) count(s *slot, from int, vote *message.Vote) bool {
	if s.decided() {
		return false
	}
	var cert *message.Cert
	if vote.Phase == message.Commit {
		cert = s.commits.add(from, vote, in.config)
	} else if !in.Changing() && !s.certifiedIn(in.view) {
		cert = s.prepares.add(from, vote, in.config)
	}
	if cert == nil {
		return false
	}
	in.certify(s, cert)
	in.voteCommit(s)
	return true
}

// certify stores a certificate. It is on disk before the commit that rests on it leaves, so that every later
// view change hears of it.
func (in *Instance) certify(s *slot, cert *message.Cert) {
	s.cert, s.prepares = cert, tally{}
	in.certified = max(in.certified, cert.SN+1)
	in.host.Store(in.key(message.CertRecord, cert.SN, 0), cert)
	in.host.Certified(cert)
	if s.decided() {
		in.decide(s)
	}
}

// voteCommit commits to a slot that is certified in this view. It does so even if the slot is decided, as
// others may have seen fewer commits.
func (in *Instance) voteCommit(s *slot) {
	if s.commit == nil && in.voting() && s.certifiedIn(in.view) {
		ballot := s.cert.Ballot
		ballot.Phase = message.Commit
		in.cast(s, ballot)
	}
}
