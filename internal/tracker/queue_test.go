package tracker

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestQueueStaysAHeap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var q queue[int]
	dues := map[*entry[int]]time.Duration{}
	for step := range 5000 {
		e, due := new(entry[int]), time.Duration(random.IntN(100))
		switch kind := random.IntN(7); {
		case kind < 3 || len(q) == 0:
			q.add(e, due)
			dues[e] = due
		case kind < 5:
			e = q[random.IntN(len(q))].entry
			q.move(e, due)
			dues[e] = due
		default:
			e = q[random.IntN(len(q))].entry
			q.remove(e)
			delete(dues, e)
		}
		for i, item := range q {
			if want, held := dues[item.entry]; !held || item.due != want || item.entry.position != i || item.due < q[(i-1)/2].due {
				t.Fatalf("step %d: item %d of %d is out of place", step, i, len(q))
			}
		}
		if len(q) != len(dues) {
			t.Fatalf("step %d: %d items, want %d", step, len(q), len(dues))
		}
	}
}
