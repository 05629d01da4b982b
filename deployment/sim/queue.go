package sim

import (
	"container/heap"
	"time"
)

// event is something that happens at a time, to a process if it concerns one.
type event struct {
	at   time.Duration
	to   *process
	what happening
}

// happening is implemented by pointers and functions, so that scheduling one allocates nothing.
type happening interface {
	happen(at time.Duration, to *process)
}

// action is a step of the simulation itself, or of a test.
type action func()

func (a action) happen(time.Duration, *process) { a() }

// queue is a calendar. Time is cut into ticks, which run in order; the events of one tick run in the order in
// which they were added. An event keeps its exact time, so a tick's width limits reordering, not precision.
type queue struct {
	now   time.Duration
	shift uint // a tick is 1<<shift nanoseconds
	ticks map[int64]*tick
	order tickHeap
	spare []*tick
}

type tick struct {
	number int64
	events []event
	// arrivals holds, for each zone, the small messages that reach it in this tick and are not yet delivered.
	arrivals []*arrivals
}

func (q *queue) add(at time.Duration, to *process, what happening) {
	t := q.tickAt(at)
	t.events = append(t.events, event{at, to, what})
}

func (q *queue) tickAt(at time.Duration) *tick {
	number := int64(max(at, q.now)) >> q.shift
	t := q.ticks[number]
	if t == nil {
		t = take(&q.spare)
		t.number, q.ticks[number] = number, t
		heap.Push(&q.order, t)
	}
	return t
}

// runUntil runs the ticks that end by the limit.
func (q *queue) runUntil(limit time.Duration) {
	for len(q.order) > 0 && q.order[0].number < int64(limit)>>q.shift {
		t := heap.Pop(&q.order).(*tick)
		for i := 0; i < len(t.events); i++ { // an event may add more
			e := t.events[i]
			q.now = max(q.now, e.at)
			e.what.happen(e.at, e.to)
		}
		delete(q.ticks, t.number)
		clear(t.events)
		t.events = t.events[:0]
		q.spare = append(q.spare, t)
	}
	q.now = max(q.now, limit)
}

// take returns a spare value, or a new one.
func take[T any](spare *[]*T) *T {
	last := len(*spare) - 1
	if last < 0 {
		return new(T)
	}
	value := (*spare)[last]
	*spare = (*spare)[:last]
	return value
}

type tickHeap []*tick

func (h tickHeap) Len() int           { return len(h) }
func (h tickHeap) Less(i, j int) bool { return h[i].number < h[j].number }
func (h tickHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *tickHeap) Push(t any)        { *h = append(*h, t.(*tick)) }
func (h *tickHeap) Pop() any          { return take((*[]*tick)(h)) }
