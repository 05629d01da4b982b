package protocols_test

import (
	"slices"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func (s *scenario) expectViews(want ...view) {
	s.t.Helper()
	same := func(a, b view) bool { return a.Lane == b.Lane && a.leader == b.leader }
	if !slices.EqualFunc(s.views, want, same) {
		s.t.Errorf("views %+v, want %+v", s.views, want)
	}
}

func ledBy(lane, leader int) view {
	return view{InstanceID: message.InstanceID{Lane: lane}, leader: leader}
}

func TestOrthrusPaymentsDoNotWaitForAStraggler(t *testing.T) {
	latency := newScenario(t, "orthrus", withStraggler).pass().Latency
	if latency.Payment.P50 > 120 || latency.Contract.P50 < 300 {
		t.Errorf("medians: payments %v ms, contracts %v ms; leaders propose every 100 ms and the straggler every 1000",
			latency.Payment.P50, latency.Contract.P50)
	}
}

func TestOrthrusRefusesBlocksThatBreakItsRules(t *testing.T) {
	for name, change := range map[string]func(*message.Block){
		"inflated rank":      func(b *message.Block) { b.Rank += 2 },
		"lowered rank":       func(b *message.Block) { b.Rank = 1 },
		"future reference":   func(b *message.Block) { b.State[0] += 1 << 20 },
		"own future block":   func(b *message.Block) { b.State[2] = b.SN + 1 },
		"no state":           func(b *message.Block) { b.State = nil },
		"uncovered old rank": func(b *message.Block) { clear(b.State) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) { run.Settings.EpochWindow, run.Duration = 1, 5*time.Second })
			var tampered []*message.Block
			s.tamper(2, func(_ orderer.Slot, block *message.Block) {
				if block.SN >= 10 {
					change(block)
					tampered = append(tampered, block)
				}
			})
			s.pass()
			s.expectViews(ledBy(2, 1))
			if accepted := s.blocks(func(d delivery) bool { return slices.Contains(tampered, d.Block) }); len(accepted) > 0 {
				t.Errorf("%d of %d such blocks were delivered", len(accepted), len(tampered))
			}
		})
	}
}

func TestOrthrusTimersPauseAtTheWindowsEnd(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) { run.Settings.EpochWindow = 1 })
	s.crashAt(time.Second, 3)
	s.pass()
	s.expectViews(ledBy(3, 2))
}

func TestOrthrusGivesARecoveredLeaderItsInstanceBack(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) { run.Storage = config.StorageDisk })
	s.crashAt(time.Second, 3)
	s.At(5*time.Second, func() { s.Restart(3) })
	s.pass()
	s.expectViews(ledBy(3, 2), ledBy(3, 3))
	if len(s.views) == 2 && s.views[1].at-s.views[0].at < 2*timeout {
		t.Errorf("it returned after %v, before its back-off", s.views[1].at-s.views[0].at)
	}
}

func TestOrthrusHoldsBackAPaymentWhoseCreditIsOnItsWay(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) { run.Duration = 4 * time.Second })
	alice, bob, carol, dave := ledger.Address{1, 19: 0}, ledger.Address{2, 19: 1}, ledger.Address{3, 19: 2}, ledger.Address{4, 19: 3}
	s.Workload().Genesis().Accounts[alice] = ledger.NewAmount(5)
	early, never := s.pay(bob, carol, 5), s.pay(dave, carol, 5)
	s.RunUntil(400 * time.Millisecond)
	s.pay(alice, bob, 5)
	s.pass()
	if *early != ledger.Committed || *never != ledger.InsufficientFunds {
		t.Errorf("the payment whose credit came: %v; the one whose did not: %v", *early, *never)
	}
}

func TestReplaceStragglers(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*config.Run)
		views  []view
	}{
		"replaces one, once": {withStraggler, []view{ledBy(3, 2)}},
		"spares a far region": {change: func(run *config.Run) {
			run.Network, run.Regions = config.WAN, []string{"paris", "london", "paris", "sydney"}
		}},
		"spares a far region under adaptive batching": {change: func(run *config.Run) {
			run.Network, run.Regions, run.Settings.BlockRate = config.WAN, []string{"paris", "london", "paris", "sydney"}, 0
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) {
				run.Settings.ReplaceStragglers, run.Duration = true, time.Minute
				c.change(run)
			})
			s.pass()
			s.expectViews(c.views...)
		})
	}
}

// accuser is a faulty replica that complains about every leader all the time.
type accuser struct {
	orderer.Orderer
	host orderer.Host
}

func (a accuser) Tick() {
	for lane := range a.host.Settings().Replicas {
		a.host.Suspect(lane)
	}
}

func TestFaultyReplicasCannotDeposeACorrectLeader(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) { run.Settings.ReplaceStragglers, run.Settings.Replicas = true, 7 })
	for _, id := range []int{3, 6} {
		s.wrap(id, func(inner orderer.Orderer, host orderer.Host) orderer.Orderer { return accuser{inner, host} })
	}
	s.pass()
	s.expectViews()
}
