package protocols_test

import (
	"cmp"
	"slices"
	"testing"
	"time"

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
