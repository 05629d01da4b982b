package protocols_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// A faulty replica, played by twins, leads view 1. It keeps the testimony of a replica that then loses its disk.
// One twin has that replica help decide a block in view 0, and the other then starts view 1 without that block.
func TestAWipedReplicaCannotBeHeldToBothItsLives(t *testing.T) {
	const wiped, faulty = 2, 3
	const wipedAt, releasedAt, healedAt = 3 * timeout / 2, 5 * timeout, 6 * timeout
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		s := newScenario(t, protocol, func(run *config.Run) {
			run.Storage, run.Settings.EpochLength, run.Duration = config.StorageDisk, 100, healedAt+4*timeout
		})
		twin := s.Twin(faulty)
		among := func(p sim.Packet, group ...int) bool {
			return slices.Contains(group, p.From) && slices.Contains(group, p.To)
		}
		s.SetFilter(func(p sim.Packet) sim.Fate {
			_, proposes := p.Message.(*message.Proposal)
			_, startsView := p.Message.(*message.NewView)
			vote, votes := p.Message.(*message.Vote)
			switch {
			case p.At >= healedAt || laneOf(p.Message) != 0:
				return sim.Fate{Drop: p.From == twin && (p.At >= healedAt || laneOf(p.Message) > 0)}
			case startsView && p.At < wipedAt:
				return sim.Fate{Drop: !among(p, witness, wiped, twin), Delay: releasedAt - p.At}
			case p.At < wipedAt:
				return sim.Fate{Drop: proposes || !among(p, witness, wiped, twin)}
			case p.At < releasedAt:
				prepares := proposes || votes && vote.Phase == message.Prepare
				return sim.Fate{Drop: !among(p, 0, wiped, faulty) || !prepares && (!votes || p.To == wiped)}
			}
			return sim.Fate{Drop: !among(p, witness, wiped, twin)}
		})
		s.At(wipedAt, func() { s.Wipe(wiped); s.Restart(wiped) })
		// Once it is back, the cluster can do without the faulty one.
		s.RunUntil(healedAt)
		s.RunWhile(func() bool { return s.Replica(wiped).Status().Rejoining }, 40*timeout)
		s.Crash(faulty)
		s.Crash(twin)
		back := s.pay(account(0, 1), account(1, 1), 0)
		if s.RunUntil(s.Now() + 10*timeout); !back.Settled() {
			t.Errorf("a payment that needs its vote is %v", *back)
		}
		s.pass()
	})
}

// Of seven replicas, two are faulty. One correct replica leaves view 0, loses its disk and rejoins in view 0. Another
// heard only that it left. That one leaves in turn, and loses its disk too. It must not both testify and vote on.
func TestTwoWipesInARowBreakNoTestimony(t *testing.T) {
	const first, second, third = 3, 2, 4
	s := newScenario(t, "orthrus", func(run *config.Run) {
		run.Settings.Replicas, run.Workload.Instances, run.Settings.BlockRate = 7, 7, 70
		run.Storage, run.Rate = config.StorageDisk, 1
	})
	testified, votedAfter := false, 0
	s.SetFilter(func(p sim.Packet) (fate sim.Fate) {
		inLane := laneOf(p.Message) == 0
		switch m := p.Message.(type) {
		case *message.Proposal:
			fate.Drop = inLane && p.At < timeout+timeout/6
		case *message.Complaint:
			fate.Drop = inLane && p.To < 5 && (!m.Binding || p.To != second)
		case *message.ComplaintCert:
			fate.Drop = inLane && p.From < 5
		case *message.Rejoin:
			fate.Drop = p.From == first && p.To == second || p.From == second && p.To == third
		case *message.ViewChange:
			testified = testified || inLane && p.From == second
		case *message.Vote:
			if inLane && p.From == second && m.View == 0 && p.At > 6*timeout+timeout/10 {
				votedAfter++
			}
		}
		return fate
	})
	complaints, envs := map[int]*message.Complaint{}, map[int]replica.Env{}
	s.corrupt(func(id int, env replica.Env) fault.Behaviour {
		own := &message.Complaint{View: 1, Least: 1, Binding: true}
		own.Signature, complaints[id], envs[id] = env.(fault.Insider).Sign(own.Statement()), own, env
		return fault.Behaviour{Receive: func(from int, m message.Message) message.Message {
			if call, asks := m.(*message.RollCall); asks && !call.Answer {
				env.Send(from, &message.RollCall{Instance: call.Instance, View: call.View, Nonce: call.Nonce, Answer: true})
			}
			if complaint, ok := m.(*message.Complaint); ok && laneOf(m) == 0 {
				complaints[from] = cmp.Or(complaints[from], complaint)
				return nil
			}
			return m
		}}
	}, 5, 6)
	leadOut := func(id int) {
		cert := &message.ComplaintCert{View: 1}
		for signer := 2; signer < 7; signer++ {
			c := complaints[signer]
			cert.Complaints = append(cert.Complaints, message.SignedComplaint{Signer: signer, Least: c.Least, View: c.View, Signature: c.Signature})
		}
		for _, faulty := range []int{5, 6} {
			envs[faulty].After(0, func() { envs[faulty].Send(id, cert); envs[faulty].Send(id, complaints[faulty]) })
		}
	}
	wipe := func(id int) { s.RunUntil(s.Now() + timeout/10); s.Wipe(id); s.Restart(id) }
	s.RunUntil(5 * timeout / 2)
	leadOut(first)
	wipe(first)
	s.RunUntil(6 * timeout)
	leadOut(second)
	leadOut(third)
	wipe(second)
	if s.RunUntil(8 * timeout); testified || votedAfter == 0 {
		t.Errorf("it testified for view 1: %v; after rejoining it cast %d votes in view 0", testified, votedAfter)
	}
}

func TestAWipedReplicaGetsBackIntoAnIdleClusterBesideAFaultyOne(t *testing.T) {
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		s := newScenario(t, protocol, func(run *config.Run) { run.Storage, run.Rate, run.Duration = config.StorageDisk, 5, timeout })
		s.corrupt(func(int, replica.Env) fault.Behaviour {
			return fault.Behaviour{Propose: func(_ orderer.Slot, b *message.Block) { b.Rank = 1 << 20 }}
		}, 3)
		s.RunUntil(2 * timeout)
		s.Wipe(2)
		s.Restart(2)
		if !s.RunWhile(func() bool { return s.Replica(2).Status().Rejoining }, 60*timeout) {
			t.Errorf("it is still rejoining: %+v", s.Replica(2).Status())
		}
		s.pass()
	})
}
