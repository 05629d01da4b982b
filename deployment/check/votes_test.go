package check

import (
	"testing"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

func TestWhatBindsAReplica(t *testing.T) {
	vote := func(rank uint64) message.Message { return &message.Vote{Ballot: message.Ballot{Rank: rank}} }
	for _, c := range []struct {
		name         string
		earlier      message.Message
		wiped, binds bool
	}{
		{"the same vote", vote(1), false, false},
		{"another vote", vote(2), true, true},
		{"a complaint", &message.Complaint{View: 1}, false, false},
		{"a binding complaint", &message.Complaint{View: 1, Binding: true}, false, true},
		{"a binding complaint that was lost with the disk", &message.Complaint{View: 1, Binding: true}, true, false},
		{"a testimony", &message.ViewChange{View: 1}, true, true},
		{"a testimony in its own new view", &message.NewView{View: 1, Testimonies: []message.Testimony{{}}}, true, true},
	} {
		var book voteBook
		if book.enter(sim.Packet{Message: c.earlier}); c.wiped {
			book.wipe(0)
		}
		if contradiction := book.enter(sim.Packet{Message: vote(1)}); (contradiction != "") != c.binds {
			t.Errorf("after %s: %q", c.name, contradiction)
		}
	}
}
