package config_test

import (
	"slices"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

func TestDelays(t *testing.T) {
	r := config.Default()
	if got := r.Delay(0, 1); got != 0 {
		t.Errorf("loopback delays by %v", got)
	}
	r.Network = config.LAN
	lan := r.Delay(0, 1)
	r.Network = config.WAN
	if got := r.Delay(0, 2); got != 140*time.Millisecond {
		t.Errorf("Paris to Sydney takes %v", got)
	}
	if got := r.Delay(1, 5); got != lan || lan == 0 {
		t.Errorf("within a region the delay is %v, and in a LAN %v", got, lan)
	}
	r.Regions = []string{"paris", "us-east-1", "sydney", "tokyo", "london", "seoul"}
	for a := range r.Regions {
		for b := range a {
			if r.Delay(a, b) != r.Delay(b, a) || r.Delay(a, b) <= lan {
				t.Errorf("%s to %s takes %v, and back %v", r.Regions[a], r.Regions[b], r.Delay(a, b), r.Delay(b, a))
			}
		}
	}
}

func TestAWSTakesAnyRegion(t *testing.T) {
	if r := points(t, "on: aws\nregions: [sa-east-1, paris]")[0].Run; r.Network != config.WAN || r.RegionOf(2) != "sa-east-1" {
		t.Errorf("got a %s over %v", r.Network, r.Regions)
	}
}

func TestEachFaultGetsReplicasOfItsOwn(t *testing.T) {
	for n := 4; n <= 40; n++ {
		for stragglers := range n {
			r := config.Default()
			r.Settings.Replicas, r.Settings.Stragglers = n, stragglers
			f := r.Settings.Faults()
			r.Faults = []config.Fault{{Kind: "crash", Count: f / 2}, {Kind: "mute", Count: f - f/2}}
			counts, shared := map[string]int{}, 0
			for id := range n {
				own := r.FaultsOf(id)
				if len(own) > 1 {
					t.Fatalf("n=%d: replica %d has %v", n, id, own)
				}
				if len(own) == 1 {
					if counts[own[0].Kind]++; r.Straggles(id) {
						shared++
					}
				}
			}
			if counts["crash"] != f/2 || counts["mute"] != f-f/2 || shared != max(0, f+stragglers-n) {
				t.Fatalf("n=%d, %d stragglers: %v, and %d faulty stragglers", n, stragglers, counts, shared)
			}
		}
	}
}

func TestAFaultCanGoToTheStragglers(t *testing.T) {
	r := points(t, "", "replicas=7", "stragglers=2", "faults=rank-lowest:stragglers")[0].Run
	for id := range r.Settings.Replicas {
		if faulty := slices.Equal(r.FaultsOf(id), r.Faults); faulty != r.Straggles(id) {
			t.Errorf("replica %d: straggles %v, faults %v", id, r.Straggles(id), r.FaultsOf(id))
		}
	}
}
