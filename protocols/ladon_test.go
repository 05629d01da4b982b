package protocols_test

import (
	"testing"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func TestLadonRefusesAnUnprovenRank(t *testing.T) {
	s := newScenario(t, "ladon", nil)
	s.tamper(2, func(_ orderer.Slot, block *message.Block) { block.Rank++ })
	s.pass()
	for _, d := range s.blocks(inLane(2)) {
		if d.Kind == message.Regular {
			t.Fatalf("a block with the inflated rank %d was delivered", d.Rank)
		}
	}
	s.expectLanes("instances closed", s.lanes(isClose), 2)
}

func TestLadonLetsAStragglersRankJump(t *testing.T) {
	s := newScenario(t, "ladon", func(run *config.Run) {
		withStraggler(run)
		run.Settings.EpochLength = 1000
	})
	s.pass()
	slow := s.blocks(inLane(3))
	for i := 1; i < len(slow); i++ {
		if jump := slow[i].Rank - slow[i-1].Rank; jump < 9 {
			t.Fatalf("the straggler's block %d is only %d ranks above its last, while the others made 10", i, jump)
		}
	}
	if len(slow) < 10 || len(s.ordered) < len(s.delivered)-40 {
		t.Errorf("%d slow blocks; %d of %d executed", len(slow), len(s.ordered), len(s.delivered))
	}
}
