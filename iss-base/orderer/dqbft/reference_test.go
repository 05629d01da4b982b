package dqbft

import (
	"slices"
	"testing"
)

func FuzzParseReferences(f *testing.F) {
	f.Add(reference{lane: 3, upTo: point{Epoch: 1, Blocks: 300}}.appendTo([]byte{0, 0, 1}))
	f.Add([]byte{4, 0, 1})
	f.Add([]byte{1, 0, 1, 1, 0, 2})
	f.Fuzz(func(t *testing.T, data []byte) {
		references, _ := parseReferences(data, 4)
		var again []byte
		for i, r := range references {
			if r.lane >= 4 || (i > 0 && r.lane <= references[i-1].lane) {
				t.Fatalf("lanes out of range or order: %v", references)
			}
			again = r.appendTo(again)
		}
		if same, ok := parseReferences(again, 4); !ok || !slices.Equal(same, references) {
			t.Errorf("%v came back as %v", references, same)
		}
	})
}
