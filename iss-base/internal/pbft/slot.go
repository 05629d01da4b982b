package pbft

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// slot is what a replica knows about one sequence number.
type slot struct {
	round
	// cert is the commit certificate, or else the prepare certificate of the highest view.
	cert      *message.Cert
	decidedAt time.Duration
	// proposals are those voted for, in any view. Any of them may yet be decided, and then others need its body.
	proposals []*message.Proposal
	// block is the decided body, and blockStored says that it has a record of its own.
	block       *message.Block
	blockStored bool
	fetching
}

// fetching is the search for a decided body.
type fetching struct {
	fetchAt, askedAt time.Duration
	// asked counts the requests, which go round sources.
	asked   int
	sources []int
}

// round is the part of a slot that a new view resets.
type round struct {
	// held is the leader's proposal until it is judged.
	held              *message.Proposal
	prepares, commits tally
	// prepare and commit are this replica's votes.
	prepare, commit *message.Vote
	votedAt         time.Duration
}

func (s *slot) decided() bool { return s.cert != nil && s.cert.Phase == message.Commit }

func (s *slot) certifiedIn(view uint64) bool { return s.cert != nil && s.cert.View == view }

func (s *slot) proposalOf(view uint64) *message.Proposal {
	for _, p := range s.proposals {
		if p.View == view {
			return p
		}
	}
	return nil
}

// tally counts the first vote of each replica in one phase of one round.
type tally struct {
	votes []*message.Vote
	// first counts the value that was voted for first. Unless a replica is faulty, there is no other.
	first  count
	others []count
}

type count struct {
	digest crypto.Digest
	rank   uint64
	votes  int
}

func (c *count) matches(vote *message.Vote) bool {
	return c.digest == vote.Digest && c.rank == vote.Rank
}

// add returns the certificate that the vote completes, or nil.
func (t *tally) add(from int, vote *message.Vote, config *Config) *message.Cert {
	if t.votes == nil {
		t.votes, t.first = make([]*message.Vote, config.Replicas), count{digest: vote.Digest, rank: vote.Rank}
	}
	if t.votes[from] != nil {
		return nil
	}
	t.votes[from] = vote
	value := t.countOf(vote)
	if value.votes++; value.votes != config.Quorum {
		return nil
	}
	cert := &message.Cert{Ballot: vote.Ballot, Votes: make([]message.Endorsement, 0, config.Quorum)}
	for signer, other := range t.votes {
		if other != nil && (len(t.others) == 0 || value.matches(other)) {
			cert.Votes = append(cert.Votes, message.Endorsement{Signer: signer, Signature: &other.Signature})
		}
	}
	return cert
}

func (t *tally) countOf(vote *message.Vote) *count {
	if t.first.matches(vote) {
		return &t.first
	}
	for i := range t.others {
		if t.others[i].matches(vote) {
			return &t.others[i]
		}
	}
	t.others = append(t.others, count{digest: vote.Digest, rank: vote.Rank})
	return &t.others[len(t.others)-1]
}
