package protocols_test

import (
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// The faulty replica completes a certificate that it shows to nobody. It adds that to each new view of a correct
// leader, and its copy reaches one backup first.
func TestNobodyButItsLeaderCanMakeANewView(t *testing.T) {
	const faulty = 2
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		s := newScenario(t, protocol, func(run *config.Run) { run.Duration = time.Second })
		s.SetFilter(func(p sim.Packet) (fate sim.Fate) {
			switch m := p.Message.(type) {
			case *message.Proposal:
				fate.Drop = m.Block.Instance == message.InstanceID{} && m.View == 0 && p.To == 3
			case *message.NewView:
				if p.From != faulty && p.To != faulty {
					fate.Delay = 10 * time.Millisecond
				}
			}
			return fate
		})
		sign, secret, rivals := s.keyOf(faulty), &message.Cert{Votes: make([]message.Endorsement, 3)}, 0
		s.corrupt(func(_ int, env replica.Env) fault.Behaviour {
			prepared := func(signer int, vote message.Vote) {
				if vote.Instance == (message.InstanceID{}) && vote.View == 0 && vote.SN == 0 && vote.Phase == message.Prepare {
					secret.Ballot, secret.Votes[signer] = vote.Ballot, message.Endorsement{Signer: signer, Signature: &vote.Signature}
				}
			}
			return fault.Behaviour{
				Send: func(_ int, m message.Message) message.Message {
					if laneOf(m) == 0 {
						return nil
					}
					return m
				},
				Receive: func(from int, m message.Message) message.Message {
					switch m := m.(type) {
					case *message.Proposal:
						prepared(from, message.Vote{Ballot: m.Ballot(), Signature: m.Signature})
						prepared(faulty, message.Vote{Ballot: m.Ballot(), Signature: sign(m.Ballot().Statement())})
					case *message.Vote:
						prepared(from, *m)
					case *message.NewView:
						if m.Instance == (message.InstanceID{}) && len(m.Certs) == 0 {
							own := message.Testimony{Signer: faulty, Claims: []message.Claim{secret.Claim()}}
							own.Signature = sign(own.Statement(m.Instance, m.View))
							rival := *m
							rival.Certs, rival.Testimonies = []*message.Cert{secret}, slices.Insert(slices.Clone(m.Testimonies), faulty, own)
							env.Send((from+1)%2, &rival)
							rivals++
						}
					}
					return m
				},
			}
		}, faulty)
		s.RunUntil(2 * timeout)
		if len(s.blocks(inLane(0))) == 0 || rivals == 0 {
			t.Errorf("%d blocks were delivered, after %d rival new views", len(s.blocks(inLane(0))), rivals)
		}
	})
}

// The complaints against a leader reach one replica alone. Then the leader is heard again, and they expire.
func TestNoReplicaIsLedOutOfAViewAlone(t *testing.T) {
	const heardAgain, expired = timeout + timeout/4, 3 * timeout
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		s := newScenario(t, protocol, func(run *config.Run) { run.Settings.EpochLength, run.Duration = 100, 5*timeout })
		left, votes := false, 0
		s.SetFilter(func(p sim.Packet) sim.Fate {
			switch m := p.Message.(type) {
			case *message.Proposal:
				return sim.Fate{Drop: laneOf(m) == 0 && p.At < heardAgain}
			case *message.Complaint:
				left = left || m.Binding && p.From == witness
				return sim.Fate{Drop: p.To != witness && p.At < expired}
			case *message.Vote:
				if laneOf(m) == 0 && p.From == witness && p.At > expired {
					votes++
				}
			}
			return sim.Fate{}
		})
		if s.pass(); !left || votes == 0 {
			t.Errorf("it left the view: %v; it cast %d votes there afterwards", left, votes)
		}
	})
}
