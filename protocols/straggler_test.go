package protocols_test

import (
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// moody proposes in its own lane only at the times that it likes, and then as fast as it can.
type moody struct {
	orderer.Orderer
	host   orderer.Host
	silent func(now time.Duration) bool
}

func (m moody) Turn(slot orderer.Slot) orderer.Turn {
	turn := m.Orderer.Turn(slot)
	if lane := slot.Instance.Lane; lane == m.host.ID() && m.host.Leader(lane) == lane {
		turn.Open, turn.Urgent = turn.Open && !m.silent(m.host.Now()), true
	}
	return turn
}

func TestAStragglerCannotHideBehindBursts(t *testing.T) {
	const period = 100 * time.Millisecond
	for name, c := range map[string]struct {
		silent   func(now time.Duration) bool
		replaced bool
	}{
		"a burst after each silence":  {func(now time.Duration) bool { return now%(6*period) > period/2 }, true},
		"a good span after each bad":  {func(now time.Duration) bool { return now%(24*period) < 11*period }, true},
		"a long silence across spans": {func(now time.Duration) bool { return (now+40*period)%(48*period) < 18*period }, true},
		"one short pause":             {func(now time.Duration) bool { return now > timeout && now < timeout+7*period }, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) {
				run.Settings.ReplaceStragglers, run.Settings.BlockRate, run.Settings.BatchTimeout = true, 0, period
				run.Rate, run.Duration = 5, 6*timeout
			})
			s.Distrust(3)
			s.wrap(3, func(inner orderer.Orderer, host orderer.Host) orderer.Orderer { return moody{inner, host, c.silent} })
			s.configure(3, func(own *replica.Config) { own.Settings.BlockRate = 400 })
			if s.pass(); c.replaced {
				s.expectViews(ledBy(3, 2))
			} else {
				s.expectViews()
			}
		})
	}
}

func TestAnIdleLeaderCannotBeMadeToLookSlow(t *testing.T) {
	idle := func(t *testing.T) *scenario {
		return newScenario(t, "dqbft", func(run *config.Run) { run.Settings.ReplaceStragglers, run.Duration = true, 2*timeout })
	}
	t.Run("by a replica that urges it on", func(t *testing.T) {
		s := idle(t)
		s.corrupt(func(_ int, env replica.Env) fault.Behaviour {
			return fault.Behaviour{Tick: func() { env.Broadcast(&message.Urge{Instance: message.InstanceID{Lane: 4}}) }}
		}, 2)
		s.RunUntil(8 * timeout)
		s.expectViews()
	})
	t.Run("by a client that tells only its backups", func(t *testing.T) {
		s := idle(t)
		for nonce := range uint64(12) {
			s.RunUntil(2*timeout + time.Duration(nonce)*timeout*3/4)
			raw := s.junk(nonce, 3).Raw
			for id := range 3 {
				s.Offer(id, raw)
			}
		}
		s.expectViews()
	})
}
