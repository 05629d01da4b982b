package sim

import (
	"slices"
	"testing"
	"time"
)

func TestTicksRunInOrderAndKeepTheOrderOfTheirEvents(t *testing.T) {
	q := queue{shift: 10, ticks: map[int64]*tick{}}
	var ran []string
	add := func(at time.Duration, name string) { q.add(at, nil, action(func() { ran = append(ran, name) })) }
	add(time.Hour, "last")
	add(5100, "second")
	add(5000, "third")
	add(1, "first")
	q.add(5050, nil, action(func() { add(0, "added for the past") }))

	q.runUntil(time.Minute)
	if want := []string{"first", "second", "third", "added for the past"}; !slices.Equal(ran, want) || q.now != time.Minute {
		t.Errorf("by %v ran %q, want %q", q.now, ran, want)
	}
}

func TestQuickWorkDelaysSlowWorkAndNeverWaitsForIt(t *testing.T) {
	var r resource
	got := []time.Duration{r.slow(0, 100), r.quick(10, 5), r.quick(10, 5), r.slow(20, 100), r.slow(1000, 1)}
	if want := []time.Duration{100, 15, 20, 210, 1001}; !slices.Equal(got, want) {
		t.Errorf("done at %v, want %v", got, want)
	}
}
