package protocols_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

const (
	smallBatch = 16
	// mostOwed is what backups let three instances owe a fourth, or a fourth owe them.
	mostOwed = 3 * 2 * (4 * smallBatch / 3)
)

func smallBlocks(run *config.Run) {
	run.Settings.BatchSize, run.Settings.PipelineDepth, run.Rate, run.Duration = smallBatch, 2, 20, 10*time.Second
}

// leadAt makes a replica propose so many blocks a second.
func (s *scenario) leadAt(id int, blocks float64) {
	s.configure(id, func(c *replica.Config) { c.Settings.BlockRate = 4 * blocks })
}

// payJointly sends a payment from a funded account of each of some instances, and returns where its outcome will be.
func (s *scenario) payJointly(at time.Duration, instances ...int) *ledger.Outcome {
	outcome, one := new(ledger.Outcome), ledger.NewAmount(1)
	var draft ledger.Draft
	for _, instance := range instances {
		payer := account(instance, uint64(at))
		s.Workload().Genesis().Accounts[payer] = one
		draft.Debits = append(draft.Debits, ledger.Debit{Account: payer, Amount: one})
		draft.Credits = append(draft.Credits, ledger.Credit{Account: payer, Amount: one})
	}
	s.At(at, func() { s.submit(draft, outcome) })
	return outcome
}

// forwardJunk makes correct leaders open transactions that replica 3's instance then owes.
func (s *scenario) forwardJunk(env replica.Env, nonce *uint64) {
	for leader := 0; leader < 3 && s.Now() < 10*time.Second; leader++ {
		forward := &message.Forward{}
		for range 4 {
			forward.Txs, *nonce = append(forward.Txs, s.junk(*nonce, leader, 3)), *nonce+1
		}
		env.Send(leader, forward)
	}
}

func TestOwedLegsAreBoundedAndLeaveRoomForClients(t *testing.T) {
	for name, c := range map[string]struct {
		pace   float64
		attack func(*scenario, replica.Env) fault.Behaviour
	}{
		"by a slow leader that forwards": {2, func(s *scenario, env replica.Env) fault.Behaviour {
			var nonce uint64
			return fault.Behaviour{Tick: func() { s.forwardJunk(env, &nonce) }}
		}},
		"by a fast leader that opens": {40, func(s *scenario, _ replica.Env) fault.Behaviour {
			var nonce uint64
			return fault.Behaviour{Propose: func(_ orderer.Slot, b *message.Block) {
				for ; len(b.Txs) < smallBatch && s.Now() < 10*time.Second; nonce++ {
					b.Txs = append(b.Txs, s.junk(nonce, 0, 1, 2, 3))
				}
			}}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", smallBlocks)
			s.leadAt(3, c.pace)
			s.corrupt(func(_ int, env replica.Env) fault.Behaviour { return c.attack(s, env) }, 3)
			joint := s.payJointly(8*time.Second, 0, 2)
			for s.Now() < 10*time.Second {
				if s.RunUntil(s.Now() + timeout/10); s.Replica(witness).Status().Owed > mostOwed {
					t.Fatalf("%d legs are owed at %v", s.Replica(witness).Status().Owed, s.Now())
				}
			}
			if *joint != ledger.Committed {
				t.Errorf("a joint payment in two correct instances is %v", *joint)
			}
			if refused := s.pass().Refused; refused > 0 {
				t.Errorf("%d of the clients' transactions were refused", refused)
			}
			s.expectViews()
		})
	}
}

func TestACensorCannotBuyTimeWithOwedLegs(t *testing.T) {
	for _, forwards := range []bool{false, true} {
		t.Run(fmt.Sprint("forwarding ", forwards), func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) { smallBlocks(run); run.Rate = 0.001 })
			s.leadAt(3, 2)
			var nonce uint64
			s.corrupt(func(_ int, env replica.Env) fault.Behaviour {
				return fault.Behaviour{
					Propose: func(_ orderer.Slot, b *message.Block) {
						for b.Txs = nil; len(b.Txs) < smallBatch; nonce++ {
							b.Txs = append(b.Txs, s.junk(nonce, 3))
						}
					},
					Tick: func() {
						if forwards {
							s.forwardJunk(env, &nonce)
						}
					},
				}
			}, 3)
			joint := s.payJointly(time.Second, 0, 3)
			if !s.RunWhile(func() bool { return *joint == ledger.Pending }, 7*timeout) || *joint != ledger.Committed {
				t.Errorf("at %v the payment is %v, and the views are %+v", s.Now(), *joint, s.views)
			}
		})
	}
}

// Clients' joint payments wait for a slow instance, in the buckets of correct leaders that have room in their blocks.
func TestALeaderThatWaitsForASlowDebtorIsNotDeposed(t *testing.T) {
	for _, legs := range [][]int{{0, 3}, {0, 1, 3}} {
		t.Run(fmt.Sprint(legs), func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) { smallBlocks(run); run.Settings.Stragglers = 1 })
			var others []*ledger.Outcome
			for at := time.Duration(1); at < 10*time.Second; at += 20 * time.Millisecond {
				if s.payJointly(at, legs...); at%(220*time.Millisecond) == 1 {
					others = append(others, s.payJointly(at+time.Millisecond, 0, 1))
				}
			}
			s.RunUntil(11 * time.Second)
			if i := slices.IndexFunc(others, func(o *ledger.Outcome) bool { return *o != ledger.Committed }); i >= 0 {
				t.Errorf("a joint payment that does not involve the straggler is %v", *others[i])
			}
			s.pass()
			s.expectViews()
		})
	}
}

func TestACensorCannotBuyTimeWithLargeTransactions(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) { run.Rate, run.Settings.BlockRate, run.Settings.PipelineDepth = 0.001, 8, 2 })
	s.leadAt(3, 1)
	large := s.Sign(ledger.Draft{Debits: []ledger.Debit{{Account: account(3, 0)}}, Payload: make([]byte, ledger.MaxTxBytes-400)})
	s.tamper(3, func(_ orderer.Slot, b *message.Block) { b.Txs = slices.Repeat([]*ledger.Tx{large}, 63) })
	joint := s.payJointly(time.Second, 0, 3)
	if s.RunWhile(func() bool { return *joint == ledger.Pending }, 7*timeout); *joint != ledger.Committed {
		t.Errorf("at %v the payment is %v, and the views are %+v", s.Now(), *joint, s.views)
	}
}

// Instances 1 and 2 open transactions that 0 serves and 3 is slow to. A snapshot does not say who opened them.
func TestARestartedBackupChargesNoLeaderForAnothersLegs(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) { smallBlocks(run); run.Rate, run.Storage = 0.001, config.StorageDisk })
	s.leadAt(3, 1)
	var nonce uint64
	s.corrupt(func(_ int, env replica.Env) fault.Behaviour {
		return fault.Behaviour{
			Send: func(_ int, m message.Message) message.Message {
				if laneOf(m) == 0 && s.Now() > 5*time.Second {
					return nil
				}
				return m
			},
			Propose: func(_ orderer.Slot, b *message.Block) {
				b.Txs = slices.Repeat([]*ledger.Tx{s.junk(1<<10, 3)}, smallBatch)
			},
			Tick: func() {
				for leader := 1; leader < 3 && s.Now() < 2*time.Second; leader, nonce = leader+1, nonce+2 {
					env.Send(leader, &message.Forward{Txs: []*ledger.Tx{s.junk(nonce, 0, leader, 3), s.junk(nonce+1, 0, leader, 3)}})
				}
			},
		}
	}, 3)
	s.At(4050*time.Millisecond, func() { s.Restart(2) })
	s.payJointly(5*time.Second, 0, 3)
	if s.RunUntil(10 * time.Second); slices.ContainsFunc(s.views, func(v view) bool { return v.Lane != 3 }) {
		t.Errorf("a correct leader was deposed: %+v", s.views)
	}
}
