package protocols_test

import (
	"testing"
	"time"
)

func TestMirStableEpochHasNoEnd(t *testing.T) {
	s := newScenario(t, "mir", nil)
	s.pass()
	s.expectLanes("leaders of epoch 1", s.leadersOf(1))
	if stable, want := s.Replica(witness).Status().Stable, uint64(len(s.ordered)/16); stable+1 < want || stable > want {
		t.Errorf("%d checkpoints after %d blocks, want one every 16", stable, len(s.ordered))
	}
}

func TestMirTimeoutHaltsEveryLeaderAndShrinksTheLeaderSet(t *testing.T) {
	s := newScenario(t, "mir", nil)
	s.At(time.Second, func() { s.Cut(2) })
	s.At(time.Second+timeout+timeout/4, func() { s.Heal(2) })
	s.pass()

	s.expectLanes("instances halted", s.lanes(func(d delivery) bool { return isClose(d) && d.Instance.Epoch == 0 }), 0, 1, 2, 3)
	s.expectLanes("leaders after the timeout", s.leadersOf(1), 0, 1, 3)
	ephemeral := s.blocks(func(d delivery) bool { return d.Instance.Epoch == 1 })
	if len(ephemeral) != 3*8 {
		t.Errorf("the ephemeral epoch had %d blocks, want 8 for each leader", len(ephemeral))
	}
	s.expectLanes("leaders after its gracious end", s.leadersOf(2), 0, 1, 2, 3)
}
