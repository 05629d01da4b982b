package fair

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
)

func TestModestSourceIsServedInTheFirstBatch(t *testing.T) {
	q := NewQueue[string](100)
	var flooder, modest Source[string]
	for range 50 {
		q.Push(&flooder, "flood", 1)
	}
	q.Push(&modest, "modest", 1)
	q.Serve(4, func(batch []string) {
		if want := []string{"flood", "flood", "modest"}; !slices.Equal(batch, want) {
			t.Errorf("the first batch is %v, want %v", batch, want)
		}
		q.Close()
	})
}

func TestPushWaitsForItsOwnSourceOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQueue[int](3)
		var full, other Source[int]
		go func() {
			for i := range 10 {
				q.Push(&full, i, 1)
			}
		}()
		synctest.Wait()
		if q.Push(&other, 0, 1); q.Cost() != 4 {
			t.Errorf("%d wait, want 3 and 1", q.Cost())
		}
		q.Close()
	})
}

func TestOfferSharesTheLimitAndBoundsTheTotal(t *testing.T) {
	q := NewQueue[int](100)
	fill := func() (taken int) {
		for s := new(Source[int]); q.Offer(s, 0, 1); {
			taken++
		}
		return taken
	}
	if first, second := fill(), fill(); first != 100 || second != 50 {
		t.Errorf("took %d and %d, want 100 and 50", first, second)
	}
	for range 1000 {
		fill()
	}
	if q.Cost() > 400 {
		t.Errorf("%d wait", q.Cost())
	}
}

func TestEachSourceStaysInOrderUnderManyWorkers(t *testing.T) {
	const sources, each = 5, 2000
	type item struct{ source, n int }
	q := NewQueue[item](16)
	var running, handled sync.WaitGroup
	var next [sources]int // unguarded: the race detector sees it if two workers hold one source
	handled.Add(sources * each)
	for source := range sources {
		running.Go(func() {
			var s Source[item]
			for n := range each {
				q.Push(&s, item{source, n}, 1)
			}
		})
		running.Go(func() {
			q.Serve(7, func(batch []item) {
				for _, it := range batch {
					if it.n != next[it.source] {
						t.Errorf("source %d: got %d, want %d", it.source, it.n, next[it.source])
					}
					next[it.source]++
					handled.Done()
				}
			})
		})
	}
	handled.Wait()
	q.Close()
	running.Wait()
}
