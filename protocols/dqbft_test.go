package protocols_test

import (
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

const orderingLane = 4

func (s *scenario) expectNewOrderingPrimary() {
	s.t.Helper()
	if !slices.ContainsFunc(s.views, func(v view) bool { return v.Lane == orderingLane && v.leader != 0 }) {
		s.t.Errorf("the ordering instance kept its primary: %v", s.views)
	}
}

func TestDQBFTSurvivesTheLossOfItsOrderingPrimary(t *testing.T) {
	s := newScenario(t, "dqbft", nil)
	s.crashAt(time.Second, 0)
	s.RunUntil(time.Second + timeout/4)
	ordered, disseminated := len(s.ordered), len(s.delivered)
	s.RunUntil(time.Second + timeout)
	if len(s.ordered) != ordered || len(s.delivered) == disseminated {
		t.Error("without a primary, dissemination should go on and ordering should not")
	}
	s.pass()
	s.expectNewOrderingPrimary()
}

func TestDQBFTReplacesAPrimaryThatLeavesBlocksUnordered(t *testing.T) {
	s := newScenario(t, "dqbft", nil)
	s.tamper(0, func(slot orderer.Slot, block *message.Block) {
		if slot.Instance.Lane == orderingLane && len(block.Data) > 0 && block.Data[0] == 2 {
			block.Data = nil
		}
	})
	s.pass()
	s.expectNewOrderingPrimary()
}

func TestDQBFTClosesASlotThatIsOrderedButNeverCommitted(t *testing.T) {
	s := newScenario(t, "dqbft", nil)
	s.Distrust(2)
	s.SetFilter(func(p sim.Packet) sim.Fate {
		_, proposal := p.Message.(*message.Proposal)
		return sim.Fate{Drop: proposal && p.From == 2 && p.To != 0 && p.At > time.Second}
	})
	s.pass()
	s.expectLanes("instances closed", s.lanes(isClose), 2)
	if slices.ContainsFunc(s.views, func(v view) bool { return v.Lane == orderingLane }) {
		t.Error("the ordering primary was blamed")
	}
}

func TestDQBFTOverlapsItsTwoAgreementsUnlessToldToWait(t *testing.T) {
	for orderOn, overlaps := range map[string]bool{"pre-prepare": true, "commit": false} {
		t.Run(orderOn, func(t *testing.T) {
			s := newScenario(t, "dqbft", func(run *config.Run) {
				option("dqbft_order_on", orderOn)(run)
				run.Network = config.WAN
			})
			var firstOrder, firstCommit time.Duration
			s.SetFilter(func(p sim.Packet) sim.Fate {
				if m, ok := p.Message.(*message.Proposal); ok && m.Block.Instance.Lane == orderingLane && firstOrder == 0 {
					firstOrder = p.At
				}
				if m, ok := p.Message.(*message.Vote); ok && m.Phase == message.Commit && firstCommit == 0 {
					firstCommit = p.At
				}
				return sim.Fate{}
			})
			s.pass()
			if (firstOrder < firstCommit) != overlaps {
				t.Errorf("first reference at %v, first commit at %v", firstOrder, firstCommit)
			}
		})
	}
}
