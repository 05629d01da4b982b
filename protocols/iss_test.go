package protocols_test

import (
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

func TestISSDeliversInSequenceOrder(t *testing.T) {
	s := newScenario(t, "iss", withStraggler)
	s.pass()
	for i, block := range s.ordered {
		if want := uint64(i); block.Epoch != want/32 || block.SN != want%32/4 || block.Lane != i%4 {
			t.Fatalf("number %d is %v", i, block)
		}
	}
}

func TestISSFillsOneSegmentWithNilAndAppliesItsPolicy(t *testing.T) {
	all, rest := []int{0, 1, 2, 3}, []int{1, 2, 3}
	for policy, following := range map[string][][]int{
		"simple":    {all, all},
		"blacklist": {rest, rest, rest, rest, rest},
		"backoff":   {rest, rest, all, rest, rest, rest, rest, all},
		"single":    {{1}, {1}},
	} {
		t.Run(policy, func(t *testing.T) {
			s := newScenario(t, "iss", option("leader_policy", policy))
			s.crashAt(1050*time.Millisecond, 0)
			s.pass()

			s.expectLanes("segments that ended in nil", s.lanes(isClose), 0)
			failed := s.firstClose().Instance.Epoch
			regular := s.blocks(func(d delivery) bool {
				return d.Instance.Epoch == failed && d.Instance.Lane > 0 && d.Kind == message.Regular
			})
			if others := len(s.leadersOf(failed)) - 1; len(regular) != 8*others {
				t.Errorf("the %d other segments delivered %d blocks, want 8 each", others, len(regular))
			}
			for i, want := range following {
				s.expectLanes("leaders of a later epoch", s.leadersOf(failed+1+uint64(i)), want...)
			}
		})
	}
}
