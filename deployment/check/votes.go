package check

import (
	"fmt"
	"maps"
	"slices"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// voteBook holds what correct replicas have put on the wire, over all their lives, to catch one that goes back on it.
type voteBook struct {
	ballots map[round]message.Ballot
	// left is the highest view that a replica has promised to move to, and testified the highest that it has
	// testified for. Only a testimony binds one that loses its disk.
	left, testified map[seat]uint64
	last            sim.Packet
}

type seat struct {
	replica  int
	instance message.InstanceID
}

type round struct {
	seat
	view, sn uint64
	phase    message.Phase
}

// enter returns how a packet contradicts an earlier one of its sender, or "".
func (b *voteBook) enter(p sim.Packet) string {
	if p.Message == b.last.Message && p.From == b.last.From {
		return "" // another copy of one broadcast
	}
	if b.last = p; b.ballots == nil {
		b.ballots, b.left, b.testified = map[round]message.Ballot{}, map[seat]uint64{}, map[seat]uint64{}
	}
	switch m := p.Message.(type) {
	case *message.Vote:
		return b.vote(p.From, m.Ballot)
	case *message.Proposal:
		return b.vote(p.From, m.Ballot())
	case *message.Complaint:
		if s := (seat{p.From, m.Instance}); m.Binding {
			b.left[s] = max(b.left[s], m.View)
		}
	case *message.ViewChange:
		b.testify(seat{p.From, m.Instance}, m.View)
	case *message.NewView:
		if slices.ContainsFunc(m.Testimonies, func(t message.Testimony) bool { return t.Signer == p.From }) {
			b.testify(seat{p.From, m.Instance}, m.View)
		}
	}
	return ""
}

func (b *voteBook) testify(s seat, view uint64) { b.testified[s] = max(b.testified[s], view) }

// wipe frees a replica from its complaints.
func (b *voteBook) wipe(replica int) {
	maps.DeleteFunc(b.left, func(s seat, _ uint64) bool { return s.replica == replica })
}

func (b *voteBook) vote(from int, ballot message.Ballot) string {
	r := round{seat{from, ballot.Instance}, ballot.View, ballot.SN, ballot.Phase}
	earlier, again := b.ballots[r]
	left := max(b.left[r.seat], b.testified[r.seat])
	switch {
	case again && earlier != ballot:
		return fmt.Sprintf("contradicts its vote for %x with one for %x, in %+v", earlier.Digest[:6], ballot.Digest[:6], r)
	case !again && ballot.View < left:
		return fmt.Sprintf("casts a new vote in %+v, after it left for view %d", r, left)
	}
	b.ballots[r] = ballot
	return ""
}
