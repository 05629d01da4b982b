package protocols_test

import (
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

func TestRCCPermutesEachRound(t *testing.T) {
	s := newScenario(t, "rcc", nil)
	s.pass()
	first := map[int]int{}
	for i, block := range s.ordered {
		if block.SN != uint64(i/4) {
			t.Fatalf("block %d executed is %v, out of its round", i, block)
		}
		if i%4 == 0 {
			first[block.Lane]++
		}
	}
	for lane := range 4 {
		if rounds := len(s.ordered) / 4; first[lane] < rounds/8 {
			t.Errorf("instance %d came first in %d of %d rounds", lane, first[lane], rounds)
		}
	}
}

func TestRCCStopsOneInstanceWithBackOff(t *testing.T) {
	s := newScenario(t, "rcc", nil)
	s.crashAt(time.Second, 3)
	s.pass()

	s.expectLanes("instances stopped", s.lanes(isClose), 3)
	// Instance 0 runs in every round, so its blocks between two stops count the rounds between them.
	var gaps []int
	rounds := 0
	for _, block := range s.ordered {
		switch block.Lane {
		case 0:
			rounds++
		case 3:
			if block.Epoch > 0 {
				gaps = append(gaps, rounds)
			}
			rounds = 0
		}
	}
	if len(gaps) < 5 {
		t.Fatalf("only %d stops", len(gaps))
	}
	for stops, gap := range gaps {
		if want := 2 << stops; gap < want-1 || gap > want+1 { // either end's round is permuted
			t.Errorf("stop %d lasted %d rounds, want %d", stops+1, gap, want)
		}
	}
}

func TestRCCEvictsAStragglerOnlyAtAFiniteSigma(t *testing.T) {
	for sigma, evicts := range map[string]bool{"0": false, "4": true} {
		t.Run("sigma "+sigma, func(t *testing.T) {
			s := newScenario(t, "rcc", func(run *config.Run) {
				withStraggler(run)
				option("rcc_sigma", sigma)(run)
				run.Drain = 5 * time.Minute
			})
			s.RunUntil(20 * time.Second)
			if keptUp := len(s.ordered) > len(s.delivered)/2; keptUp != evicts {
				t.Errorf("%d of %d blocks executed", len(s.ordered), len(s.delivered))
			}
			if evicts {
				s.expectLanes("instances stopped", s.lanes(isClose), 3)
			} else {
				s.expectLanes("instances stopped", s.lanes(isClose))
			}
			s.pass()
		})
	}
}
