package protocols_test

import (
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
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
		"a burst after each silence": {func(now time.Duration) bool { return now%(6*period) > period/2 }, true},
		"a good span after each bad": {func(now time.Duration) bool { return now%(24*period) < 11*period }, true},
		"one short pause":            {func(now time.Duration) bool { return now > timeout && now < timeout+7*period }, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) {
				run.Settings.ReplaceStragglers, run.Settings.BlockRate, run.Settings.BatchTimeout = true, 0, period
				run.Rate, run.Duration = 5, 5*timeout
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
