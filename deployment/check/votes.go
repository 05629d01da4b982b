package check

import (
	"fmt"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// voteBook holds what correct replicas have put on the wire, over all their lives, to catch one that goes back on it.
type voteBook struct {
	ballots map[round]message.Ballot
	// left is the highest view that a replica has promised to move to.
	left map[seat]uint64
	last sim.Packet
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
		b.ballots, b.left = map[round]message.Ballot{}, map[seat]uint64{}
	}
	switch m := p.Message.(type) {
	case *message.Vote:
		return b.vote(p.From, m.Ballot)
	case *message.Proposal:
		return b.vote(p.From, m.Ballot())
	case *message.ViewChange:
		s := seat{p.From, m.Instance}
		b.left[s] = max(b.left[s], m.View)
	}
	return ""
}

func (b *voteBook) vote(from int, ballot message.Ballot) string {
	r := round{seat{from, ballot.Instance}, ballot.View, ballot.SN, ballot.Phase}
	earlier, again := b.ballots[r]
	switch {
	case again && earlier != ballot:
		return fmt.Sprintf("contradicts its vote for %x with one for %x, in %+v", earlier.Digest[:6], ballot.Digest[:6], r)
	case !again && ballot.View < b.left[r.seat]:
		return fmt.Sprintf("casts a new vote in %+v, after it left for view %d", r, b.left[r.seat])
	}
	b.ballots[r] = ballot
	return ""
}
