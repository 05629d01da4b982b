package idmap

import (
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func TestAgreesWithTheBuiltInMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var m Map[int]
	model := map[ledger.TxID]*int{}
	for _, phase := range []struct{ ids, putPercent int }{{5, 50}, {20_000, 90}, {20_000, 50}, {20_000, 0}, {40, 50}} {
		for step := range 100_000 {
			var id ledger.TxID
			n := random.IntN(phase.ids)
			binary.LittleEndian.PutUint16(id[n%4*8:], uint16(n))
			want := model[id]
			m.Warm(1, func(int) *ledger.TxID { return &id }, func(v *int) int { return *v })
			got := m.Get(&id)
			var old *int
			if random.IntN(100) < phase.putPercent {
				old, model[id] = m.Put(&id, &step), &step
			} else {
				old = m.Delete(&id)
				delete(model, id)
			}
			if got != want || old != want || m.Len() != len(model) {
				t.Fatalf("%+v, step %d: got %p and %p, want %p; %d ids, want %d", phase, step, got, old, want, m.Len(), len(model))
			}
		}
		if !maps.Equal(maps.Collect(m.All()), model) {
			t.Fatalf("%+v: the contents differ", phase)
		}
	}
	if len(m.slots) > keptSlots {
		t.Errorf("%d slots for %d ids", len(m.slots), m.Len())
	}
}
