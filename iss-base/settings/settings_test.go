package settings

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestQuorumsIntersectInACorrectReplicaAndSurviveFFaults(t *testing.T) {
	for n := MinReplicas; n <= 200; n++ {
		s := Settings{Replicas: n}
		q, f := s.Quorum(), s.Faults()
		if 2*q-n <= f || q > n-f || 2*(q-1)-n > f {
			t.Errorf("n=%d f=%d: %d is not the least safe quorum", n, f, q)
		}
	}
}

func TestStragglesPicksAsManyAsAsked(t *testing.T) {
	for n := MinReplicas; n <= 40; n++ {
		for want := range n {
			s, got := Settings{Replicas: n, Stragglers: want}, 0
			for id := range n {
				if s.Straggles(id) {
					got++
				}
			}
			if got != want {
				t.Fatalf("n=%d: %d stragglers, want %d", n, got, want)
			}
		}
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	if err := Default().Validate(); err != nil {
		t.Fatal(err)
	}
	for key, change := range map[string]func(*Settings){
		"replicas":            func(s *Settings) { s.Replicas = 3 },
		"batch_size":          func(s *Settings) { s.BatchSize = 0 },
		"block_rate":          func(s *Settings) { s.BlockRate = math.NaN() },
		"epoch_window":        func(s *Settings) { s.EpochWindow = 0 },
		"signatures":          func(s *Settings) { s.Signatures = "maybe" },
		"view_change_timeout": func(s *Settings) { s.Stragglers, s.BlockRate, s.ViewChangeTimeout = 1, 4, 10*time.Second },
	} {
		s := Default()
		change(&s)
		if err := s.Validate(); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
