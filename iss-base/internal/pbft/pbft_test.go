package pbft

import (
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/internal/testkeys"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func (net *network) expect(log string, view uint64, ids ...int) {
	net.t.Helper()
	for _, id := range ids {
		if n := net.nodes[id]; strings.Join(n.log, " ") != log || n.View() != view {
			net.t.Errorf("replica %d delivered %q in view %d, want %q in view %d", id, n.log, n.View(), log, view)
		}
	}
}

func TestPipelineIsBoundedAndDeliversInOrder(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.nodes[0].propose("a", "b", "c")
	if net.nodes[0].CanPropose() || net.nodes[1].CanPropose() {
		t.Error("a full pipeline, or a backup, may propose")
	}
	net.flush()
	net.expect("a b c", 0, 0, 1, 2, 3)
}

func TestViewChangeKeepsABlockThatOnlyTheFailedLeaderDelivered(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = func(p packet) bool { return isCommit(p) && p.to != 0 }
	net.nodes[0].propose("a")
	net.flush()
	net.expect("a", 0, 0)
	net.expect("", 0, 1, 2, 3)

	net.drop = func(p packet) bool { return isolating(0)(p) || (isCommit(p) && net.nodes[p.from].View() == 0) }
	net.wait(2 * timeout)
	net.nodes[3].propose("b")
	net.flush()
	net.expect("a b", 1, 1, 2, 3)
}

// prepareOnlySecond leaves slot 1 prepared and slot 0 not, and then cuts the leader off.
func prepareOnlySecond(net *network) {
	lost := func(p packet) bool {
		vote, ok := p.message.(*message.Vote)
		return ok && vote.View == 0 && (vote.SN == 0 || vote.Phase == message.Commit)
	}
	net.drop = lost
	net.nodes[0].propose("a", "b")
	net.flush()
	net.drop = func(p packet) bool { return lost(p) || isolating(0)(p) }
	net.wait(2 * timeout)
}

func TestViewChangeFillsGapsWithNil(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	prepareOnlySecond(net)
	net.expect("nil b", 1, 1, 2, 3)
}

func TestViewChangeEndsAClosingInstance(t *testing.T) {
	for length, log := range map[uint64]string{0: "nil b close", 2: "nil b"} {
		net := newNetwork(t, orderer.Instance{Closing: true, Length: length})
		prepareOnlySecond(net)
		net.expect(log, 1, 1, 2, 3)
		if net.nodes[3].Running() {
			t.Error("the instance runs on")
		}
	}
}

func TestAClosingInstanceClosesAfterAllItsSlotsArePruned(t *testing.T) {
	net := newNetwork(t, orderer.Instance{Closing: true})
	net.nodes[0].propose("a", "b")
	net.flush()
	for _, n := range net.nodes {
		if n.Prune(2); len(n.disk) > 0 {
			t.Errorf("records are left after pruning: %v", n.disk)
		}
	}
	net.wait(2*timeout, 1, 2, 3)
	net.expect("a b close", 1, 0, 1, 2, 3)
}

func TestAnEquivocatingLeaderGetsOneBlockDecided(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.nodes[0].Send(3, forge(0, "evil"))
	net.nodes[0].propose("a")
	net.wait(timeout / 2)
	net.expect("a", 0, 1, 2, 3)
}

func TestAReplicaInTheDarkFetchesWithProof(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = isolating(2)
	net.nodes[0].propose("a", "b")
	net.flush()
	net.drop = func(p packet) bool { return p.from == 0 && p.to == 2 }
	net.nodes[3].Send(2, block(0, "evil"))
	net.wait(timeout / 2)
	net.expect("a b", 0, 2)
}

func TestALoneComplainerKeepsVoting(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.wait(5*timeout, 2)
	net.drop = isolating(1)
	net.nodes[0].propose("a")
	net.flush()
	net.expect("a", 0, 0, 2, 3)
}

func TestComplaintsExpire(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.nodes[1].Suspect()
	net.wait(2 * timeout)
	net.nodes[2].Suspect()
	net.flush()
	net.expect("", 0, 0, 1, 2, 3)
	net.nodes[1].Suspect()
	net.flush()
	net.expect("", 1, 0, 1, 2, 3)
}

func TestTimeoutsDoubleWhileViewsBearNoFruit(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	for view, wait := range []time.Duration{timeout, timeout, 2 * timeout, 4 * timeout} {
		net.wait(wait, 0, 1, 2, 3)
		net.expect("", uint64(view), 1)
		net.wait(timeout/10, 0, 1, 2, 3)
		net.expect("", uint64(view)+1, 1)
	}
}

func TestARestartedReplicaKeepsItsWord(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	backup := net.nodes[1]
	backup.Receive(0, forge(0, "a"))
	backup.restart()
	backup.Receive(0, forge(0, "b"))
	for _, from := range []int{2, 3} {
		backup.Receive(from, complaint(from, 1, 1))
	}
	backup.restart()
	backup.Receive(0, forge(1, "c"))

	votes := 0
	for _, m := range backup.sent {
		if vote, ok := m.(*message.Vote); ok {
			if votes++; vote.Digest != block(0, "a").Digest {
				t.Errorf("it voted for another block in slot %d", vote.SN)
			}
		}
	}
	if votes == 0 || !backup.Changing() {
		t.Errorf("%d votes; still changing view: %v", votes, backup.Changing())
	}
}

func TestAPeerCannotGrowAnInstanceWithoutBound(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	for sn := range uint64(10 * horizon) {
		vote := &message.Vote{Ballot: message.Ballot{Phase: message.Commit, SN: sn}}
		vote.Signature = testkeys.Replica(2).Sign(vote.Statement())
		net.nodes[1].Receive(2, vote)
	}
	if slots := len(net.nodes[1].slots); slots > horizon {
		t.Errorf("%d slots", slots)
	}
}
