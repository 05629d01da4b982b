package protocols_test

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// The last f replicas vote only in their own lanes, so every other lane needs replica 0. They keep the blocks of
// the last lane from it, and answer no fetch. Blocks that refer to those cannot get its vote until it has them.
func TestFaultyReplicasCannotKeepBlocksFromOneThatIsNeeded(t *testing.T) {
	for name, c := range map[string]struct {
		replicas int
		// hides says which blocks are kept back, and tells that their commit certificates are sent early.
		hides func(sn uint64) bool
		tells bool
	}{
		"with the certificate": {replicas: 4, hides: func(uint64) bool { return true }, tells: true},
		"without it":           {replicas: 4, hides: func(uint64) bool { return true }},
		"every other block":    {replicas: 4, hides: func(sn uint64) bool { return sn%2 == 0 }, tells: true},
		"seven in a row":       {replicas: 22, hides: func(uint64) bool { return true }, tells: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) {
				run.Settings.Replicas, run.Settings.BlockRate, run.Workload.Instances = c.replicas, 0, c.replicas
				run.Settings.BatchTimeout, run.Workload.Payments, run.Rate, run.Duration = timeout/10, 100, 10, 3*timeout
			})
			var faulty []int
			for id := c.replicas - s.Settings().Faults(); id < c.replicas; id++ {
				faulty = append(faulty, id)
			}
			s.corrupt(func(id int, env replica.Env) fault.Behaviour {
				behaviour := fault.Behaviour{Send: func(to int, m message.Message) message.Message {
					hidden, withheld := to == 0 && laneOf(m) == c.replicas-1, false
					switch m := m.(type) {
					case *message.Vote:
						withheld = !slices.Contains(faulty, m.Instance.Lane) || hidden
					case *message.Proposal:
						withheld = hidden && c.hides(m.Block.SN)
					case *message.Block, *message.Cert:
						withheld = true
					}
					if withheld {
						return nil
					}
					return m
				}}
				if c.tells && id == faulty[0] {
					behaviour.Receive = announceCommits(env, c.replicas-1, s.Settings().Quorum())
				}
				return behaviour
			}, faulty...)
			if latency := s.pass().Latency.All; latency.Mean > float64(timeout/100/time.Millisecond) {
				t.Errorf("the mean latency is %.0f ms", latency.Mean)
			}
			s.expectViews()
		})
	}
}

// announceCommits sends replica 0 a lane's commit certificates early, so that it turns to the sender for the blocks.
func announceCommits(env replica.Env, lane, quorum int) func(int, message.Message) message.Message {
	certs := map[message.Ballot]*message.Cert{}
	return func(from int, m message.Message) message.Message {
		if vote, ok := m.(*message.Vote); ok && vote.Phase == message.Commit && laneOf(m) == lane {
			cert := cmp.Or(certs[vote.Ballot], &message.Cert{Ballot: vote.Ballot})
			if certs[vote.Ballot] = cert; len(cert.Votes) < quorum {
				if cert.Votes = append(cert.Votes, message.Endorsement{Signer: from, Signature: &vote.Signature}); len(cert.Votes) == quorum {
					slices.SortFunc(cert.Votes, func(a, b message.Endorsement) int { return a.Signer - b.Signer })
					env.Send(0, cert)
				}
			}
		}
		return m
	}
}

// A fast leader hides its blocks from replica 0, which every other lane needs. It shows the certificates in heaps,
// and answers each fetch ever more slowly, but always before the next try would be made.
func TestAPeerCannotDripBlocksToAReplicaThatIsFarBehind(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) {
		run.Settings.EpochLength, run.Workload.Payments, run.Rate, run.Duration = 32, 100, 10, 3*timeout
	})
	s.leadAt(3, 400)
	var certs []*message.Cert
	s.OnStore(func(id int, r message.Record) {
		if cert, ok := r.Message.(*message.Cert); ok && id == 3 && laneOf(cert) == 3 && cert.Phase == message.Commit {
			certs = append(certs, cert)
		}
	})
	s.corrupt(func(_ int, env replica.Env) fault.Behaviour {
		delay := timeout / 100
		return fault.Behaviour{
			Tick: func() {
				for _, cert := range slices.Backward(certs) {
					env.Send(0, cert)
				}
				certs = nil
			},
			Send: func(to int, m message.Message) message.Message {
				if block, answers := m.(*message.Block); answers {
					delay = min(timeout/10, delay*21/20)
					env.After(delay, func() { env.Send(to, block) })
				} else if lane := laneOf(m); lane < 0 || lane == 3 && to != 0 {
					return m
				}
				return nil
			},
		}
	}, 3)
	s.pass()
	s.expectViews()
}

// Replica 3 keeps every snapshot. It is the first to reach a replica that was cut off, and its link is the quickest.
func TestAPeerCannotFeedAReplicaOldSnapshots(t *testing.T) {
	const healed = 5 * timeout
	s := newScenario(t, "orthrus", func(run *config.Run) { run.Rate, run.Settings.EpochLength = 5, 4 })
	var kept []*message.Chunk
	s.OnStore(func(id int, r message.Record) {
		if snapshot, ok := r.Message.(*message.Chunk); ok && id == 3 {
			kept = append(kept, snapshot)
		}
	})
	s.SetFilter(func(p sim.Packet) (fate sim.Fate) {
		if p.From != 3 {
			fate.Delay = time.Millisecond
		}
		fate.Drop = (p.To == 0 || p.From == 0) && p.At < healed
		return fate
	})
	s.corrupt(func(_ int, env replica.Env) fault.Behaviour {
		offer := func() { env.Send(0, &message.Stable{Cert: kept[0].Cert, Pruned: true}) }
		env.After(healed, offer)
		return fault.Behaviour{Receive: func(from int, m message.Message) message.Message {
			if _, asks := m.(*message.ChunkRequest); asks {
				env.Send(0, kept[0])
				kept = kept[1:]
				env.After(100*time.Microsecond, offer)
			}
			if from == 0 {
				return nil
			}
			return m
		}}
	}, 3)
	s.RunUntil(healed + 2*timeout)
	if mine, theirs := s.Replica(0).Status().Stable, s.Replica(witness).Status().Stable; mine+2 < theirs {
		t.Errorf("it is at checkpoint %d, and the others at %d", mine, theirs)
	}
}

// Replica 3 keeps its checkpoint votes to itself, shows a replica that is behind the certificate that only it has, and stops.
func TestAPeerCannotMakeAReplicaWaitForASnapshotThatNobodyElseHas(t *testing.T) {
	const hides, back = 4 * timeout, 5 * timeout
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		s := newScenario(t, protocol, func(run *config.Run) { run.Rate, run.Settings.EpochLength = 20, 2 })
		s.Distrust(3)
		s.SetFilter(func(p sim.Packet) sim.Fate {
			_, votes := p.Message.(*message.Checkpoint)
			_, shows := p.Message.(*message.Stable)
			return sim.Fate{Drop: p.From == 3 && p.At >= hides && (votes || shows && p.To != 0 || !shows && p.At >= back)}
		})
		s.At(timeout/20, func() { s.Cut(0) })
		s.At(back, func() { s.Heal(0) })
		s.crashAt(back+timeout/4, 3)
		s.RunUntil(back + timeout)
		outcome := s.pay(account(1, 1), account(2, 1), 0)
		if s.RunWhile(func() bool { return !outcome.Settled() }, 20*timeout); !outcome.Settled() {
			t.Errorf("a payment is %v, and the replica is at %+v", *outcome, s.Replica(0).Status())
		}
	})
}
