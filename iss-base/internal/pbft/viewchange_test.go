package pbft

import (
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/internal/testkeys"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func is[M message.Message](m message.Message) bool {
	_, matches := m.(M)
	return matches
}

func lastSent[M message.Message](n *node) (last M) {
	for _, m := range n.sent {
		if typed, matches := m.(M); matches {
			last = typed
		}
	}
	return last
}

// leadOutAlone shows replica 1, and nobody else, a quorum of complaints.
func leadOutAlone(net *network) {
	for _, from := range []int{2, 3} {
		net.nodes[1].Receive(from, complaint(from, 1, 1))
	}
	net.inFlight = nil
}

func TestAReplicaThatLeftAloneTakesTheOthersAlongEvenAfterARestart(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	leadOutAlone(net)
	net.now += 2 * timeout
	net.nodes[1].restart()
	net.wait(timeout / 2)
	net.expect("", 1, 0, 1, 2, 3)
}

func TestATestimonyWaitsUntilAQuorumHasLeft(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	leadOutAlone(net)
	net.drop = func(p packet) bool { return is[*message.ComplaintCert](p.message) }
	if net.wait(2 * timeout); !net.nodes[1].Changing() || lastSent[*message.ViewChange](net.nodes[1]) != nil {
		t.Error("it has not left, or has testified alone")
	}
}

// Replica 2 says that it has left, and loses its disk. Replica 3 is faulty, and would confirm anything.
func TestATestimonyDoesNotRestOnAReplicasEarlierLife(t *testing.T) {
	for _, answer := range []struct {
		life, nonce uint64
		counts      bool
	}{{life: 7, counts: true}, {life: 8}, {life: 7, nonce: 1}} {
		net := newNetwork(t, orderer.Instance{})
		leadOutAlone(net)
		left := net.nodes[1]
		for _, from := range []int{2, 3} {
			binding := complaint(from, 1, 1)
			binding.Binding, binding.Life = true, 7
			left.Receive(from, binding)
		}
		nonce := lastSent[*message.RollCall](left).Nonce
		left.Receive(3, &message.RollCall{View: 1, Nonce: nonce, Answer: true, Life: 7})
		left.Receive(2, &message.RollCall{View: 1, Nonce: nonce + answer.nonce, Answer: true, Life: answer.life})
		if testified := lastSent[*message.ViewChange](left) != nil; testified != answer.counts {
			t.Errorf("on the answer %+v, it testified: %v", answer, testified)
		}
	}
}

func TestANewViewCountsOnlyWithItsLeadersSignature(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = func(p packet) bool { return is[*message.NewView](p.message) }
	net.wait(timeout+timeout/5, 1, 2, 3)
	genuine := lastSent[*message.NewView](net.nodes[3])
	rival := *genuine
	rival.Signer, rival.Signature = 2, testkeys.Replica(2).Sign(rival.Statement())
	net.nodes[1].Receive(2, &rival)
	net.expect("", 0, 1)
	net.nodes[1].Receive(2, genuine)
	net.expect("", 1, 1)
}

// Replica 0 is faulty and deposed. It gets one replica to ask for its return, and then names each view on the way.
func TestARequestToReturnDeposesNobodyOnTheWay(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = isolating(0)
	net.wait(timeout+timeout/5, 1, 2, 3)
	net.nodes[3].propose("a")
	net.wait(3 * timeout)
	net.nodes[2].Receive(0, complaint(0, 1, 4))
	net.flush()
	for view := uint64(2); view < 4; view++ {
		for _, n := range net.nodes[1:] {
			n.Receive(0, complaint(0, view, view))
		}
		net.flush()
	}
	if asked := lastSent[*message.Complaint](net.nodes[2]); asked.View != 4 {
		t.Errorf("replica 2 asked for view %d", asked.View)
	}
	net.wait(timeout / 2)
	net.expect("a", 1, 1, 2, 3)
}

func TestComplaintsThatNameDifferentViewsStillEndThisOne(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = isolating(0)
	for id := 1; id < replicas; id++ {
		net.nodes[id].complain(1, uint64(id))
	}
	net.wait(timeout / 2)
	net.expect("", 1, 1, 2, 3)
}

// Before complaints were signed, a replica stored its own view-change message, and new views had no signature.
func TestRecordsOfTheFirstFormatStillBind(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = isolating(0)
	net.wait(timeout+timeout/5, 1, 2, 3)
	for _, n := range net.nodes[1:] {
		unsigned := *n.newView
		unsigned.Signer, unsigned.Signature = 0, [64]byte{}
		n.disk[n.key(message.NewViewRecord, 0, 0)] = &unsigned
		n.disk[n.key(message.ViewChangeRecord, 0, 0)] = &message.ViewChange{View: 1}
	}
	net.nodes[1].disk[net.nodes[1].key(message.ViewChangeRecord, 0, 0)] = &message.ViewChange{View: 2}
	for _, n := range net.nodes {
		n.restart()
	}
	net.drop = nil
	net.nodes[3].propose("a")
	net.wait(3 * timeout)
	net.expect("", 2, 0, 1, 2, 3)
}

func TestANewLeaderIsNotSuspectedAtOnce(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	suspect := func() {
		for _, n := range net.nodes {
			n.Suspect()
		}
		net.flush()
	}
	suspect()
	suspect()
	net.expect("", 1, 0, 1, 2, 3)
	net.wait(timeout)
	suspect()
	net.expect("", 2, 0, 1, 2, 3)
}

func TestAnUpgradeInTheMiddleOfAViewChangeNeedsOnlyAQuorum(t *testing.T) {
	net := newNetwork(t, orderer.Instance{})
	net.drop = func(p packet) bool { return isolating(0)(p) || is[*message.NewView](p.message) }
	net.wait(timeout+timeout/5, 1, 2, 3)
	net.nodes[3].newView.Signature = [64]byte{}
	for _, n := range net.nodes[1:] {
		n.disk[n.key(message.ViewChangeRecord, 0, 0)] = &message.ViewChange{View: 1}
		n.restart()
	}
	net.drop = isolating(0)
	net.wait(2 * timeout)
	net.expect("", 2, 1, 2, 3)
}
