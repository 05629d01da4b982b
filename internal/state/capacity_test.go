package state

import (
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func setting(object byte, bytes int) *ledger.Tx {
	op := ledger.Op{Object: ledger.Address{object}, Kind: ledger.OpSet, Value: make([]byte, bytes)}
	return &ledger.Tx{Draft: ledger.Draft{Ops: []ledger.Op{op}}}
}

func TestObjectsStopGrowingAtTheirCap(t *testing.T) {
	objects := NewObjects(&ledger.Genesis{}, &Growth{})
	objects.bytes = maxObjectsBytes - objectOverhead - 100
	for i, step := range []struct {
		tx   *ledger.Tx
		fits bool
	}{
		{setting(1, 101), false}, {setting(1, 100), true}, {setting(2, 0), false},
		{setting(1, 100), true}, {setting(1, 30), true}, {setting(2, 6), true}, {setting(2, 7), false},
	} {
		if objects.Apply(step.tx) != step.fits {
			t.Errorf("step %d: want it to fit: %v", i, step.fits)
		}
	}
}

func TestARestoredReplicaCountsTheSameBytes(t *testing.T) {
	objects, restored := NewObjects(&ledger.Genesis{}, &Growth{}), NewObjects(&ledger.Genesis{}, &Growth{})
	for _, tx := range []*ledger.Tx{setting(1, 100), setting(2, 7), setting(1, 30)} {
		objects.Apply(tx)
	}
	encoder := NewEncoder("test", ledger.ClusterID{}, 0)
	objects.Encode(encoder)
	restored.Decode(NewDecoder(encoder.Result(), "test", ledger.ClusterID{}))
	if want := 2*objectOverhead + 37; objects.bytes != want || restored.bytes != want {
		t.Errorf("live %d, restored %d, want %d", objects.bytes, restored.bytes, want)
	}
}
