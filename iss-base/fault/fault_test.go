package fault

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// What each kind does to a cluster is tested in deployment/conformance.

func TestAKindWithNoMeaningIsRefusedByName(t *testing.T) {
	for _, c := range []struct {
		protocol orderer.Protocol
		refused  []string
	}{
		{orderer.Protocol{Name: "plain"}, []string{Spoof, Stale, Rank, RankLowest}},
		{orderer.Protocol{Name: "ranked", Ranks: true}, []string{Spoof, Stale}},
		{orderer.Protocol{Name: "both", Ranks: true, References: true}, nil},
	} {
		for _, kind := range Kinds() {
			err := Validate(kind, c.protocol)
			if (err != nil) != slices.Contains(c.refused, kind) || err != nil && !strings.Contains(err.Error(), kind+" has no meaning for "+c.protocol.Name) {
				t.Errorf("%s under %s: %v", kind, c.protocol.Name, err)
			}
		}
	}
	if err := Validate("sulk", orderer.Protocol{}); err == nil || !strings.Contains(err.Error(), "choose from crash") {
		t.Errorf("an unknown kind gave %v", err)
	}
}

func TestOnlyReplicasThatStopOrAreCutOffStayHonest(t *testing.T) {
	honest := slices.DeleteFunc(append(Kinds(), "unknown"), func(kind string) bool { return !Honest(kind) })
	if !slices.Equal(honest, []string{Crash, Restart, Partition}) {
		t.Errorf("honest: %v", honest)
	}
	if !AllHonest(nil) || AllHonest([]Fault{{Kind: Crash}, {Kind: Mute}}) {
		t.Error("a replica is honest when all its faults are")
	}
}

func TestAFaultIsActiveForItsTimeAfterItsOrigin(t *testing.T) {
	origin := time.Hour
	f := Fault{At: 2, For: 3, Origin: func() time.Duration { return origin }}
	if f.activeAt(3) {
		t.Error("active before its origin")
	}
	origin = 10
	for now, want := range map[time.Duration]bool{11: false, 12: true, 14: true, 15: false} {
		if f.activeAt(now) != want {
			t.Errorf("at %d: want %v", now, want)
		}
	}
}
