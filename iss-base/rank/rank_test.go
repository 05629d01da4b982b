package rank

import (
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

var rule = Rule{Quorum: 3, Depth: 2}

func report(signer int, rounds, rank uint64) *message.Report {
	return &message.Report{Signer: signer, Rounds: rounds, Rank: rank}
}

func TestARankNeedsAQuorumOfFreshReports(t *testing.T) {
	reports := []*message.Report{report(0, 4, 7), report(1, 5, 9), report(2, 4, 8)}
	if rank, ok := rule.Certified(reports, 5); !ok || rank != 9 {
		t.Errorf("rank %d, proven %v", rank, ok)
	}
	if _, ok := rule.Certified(reports, 6); ok {
		t.Error("reports older than the pipeline is deep passed")
	}
	if _, ok := rule.Certified(reports[:2], 5); ok {
		t.Error("two reports passed")
	}
}

func TestALeaderUsesOnlyReportsThatItCanProve(t *testing.T) {
	reports := NewReports(rule, 4)
	reports.Add(report(1, 5, 7), 7)
	reports.Add(report(2, 5, 8), 7)
	reports.Add(report(3, 5, 1<<40), 7)
	if reports.Ready(5, 7) || !slices.Equal(reports.Unproven(), []int{2, 3}) {
		t.Errorf("ready too soon, with %v unproven", reports.Unproven())
	}
	if !reports.Ready(5, 8) {
		t.Fatal("one inflated report blocks the leader")
	}
	if rank, ok := rule.Certified(reports.Proof(5, report(0, 5, 8)), 5); !ok || rank != 8 {
		t.Errorf("rank %d, proven %v", rank, ok)
	}
}

func TestEpochsTileTheRanks(t *testing.T) {
	epochs := Epochs{Length: 3}
	for rank := uint64(1); rank < 20; rank++ {
		if e := epochs.Of(rank); rank < epochs.First(e) || rank > epochs.Last(e) || epochs.First(e+1) != epochs.Last(e)+1 {
			t.Errorf("rank %d is in epoch %d", rank, e)
		}
	}
}
