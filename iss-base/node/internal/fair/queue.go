// Package fair is a bounded queue that serves many sources in turn, so that none can starve the others.
package fair

import "sync"

// Queue holds items, each with a cost. Items of one source reach the workers in order, one batch at a time.
type Queue[T any] struct {
	limit int

	mu      sync.Mutex
	filled  sync.Cond // a source became ready
	drained sync.Cond // a source has room
	ready   []*Source[T]
	active  int // sources with items
	cost    int
	closed  bool
}

// Source is one sender's line in a queue. Its zero value is ready for use.
type Source[T any] struct {
	entries []entry[T]
	cost    int
	taken   bool // a worker holds its last batch
}

type entry[T any] struct {
	item T
	cost int
}

// NewQueue returns a queue in which each source may hold its limit, and one item more.
func NewQueue[T any](limit int) *Queue[T] {
	q := &Queue[T]{limit: limit}
	q.filled.L, q.drained.L = &q.mu, &q.mu
	return q
}

// Push adds an item, once its source is below the limit. A closed queue drops it.
func (q *Queue[T]) Push(s *Source[T], item T, cost int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for s.cost >= q.limit && !q.closed {
		q.drained.Wait()
	}
	q.add(s, item, cost)
}

// Offer adds an item unless its source has used up an equal share of the limit, and reports whether it did.
func (q *Queue[T]) Offer(s *Source[T], item T, cost int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if s.cost*q.active >= q.limit || q.cost >= 4*q.limit { // the second bound holds while sources come and go
		return false
	}
	q.add(s, item, cost)
	return true
}

func (q *Queue[T]) add(s *Source[T], item T, cost int) {
	if q.closed {
		return
	}
	s.entries, s.cost, q.cost = append(s.entries, entry[T]{item, cost}), s.cost+cost, q.cost+cost
	if len(s.entries) == 1 {
		q.active++
		q.schedule(s)
	}
}

func (q *Queue[T]) schedule(s *Source[T]) {
	if len(s.entries) > 0 && !s.taken {
		q.ready = append(q.ready, s)
		q.filled.Signal()
	}
}

// Serve passes batches to handle until the queue closes. A batch costs about budget at most, shared equally
// among the sources that wait. Several workers may serve one queue. Handle must not keep the slice.
func (q *Queue[T]) Serve(budget int, handle func([]T)) {
	var batch []T
	var held []*Source[T]
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.closed {
		if len(q.ready) == 0 {
			q.filled.Wait()
			continue
		}
		batch, held = q.take(budget, batch[:0], held[:0])
		q.mu.Unlock()
		handle(batch)
		clear(batch)
		q.mu.Lock()
		for _, s := range held {
			s.taken = false
			q.schedule(s)
		}
	}
}

func (q *Queue[T]) take(budget int, batch []T, held []*Source[T]) ([]T, []*Source[T]) {
	share := max(1, budget/len(q.ready))
	for _, s := range q.ready {
		if budget <= 0 {
			break
		}
		count, spent := 0, 0
		for ; count < len(s.entries) && spent < share; count++ {
			batch, spent = append(batch, s.entries[count].item), spent+s.entries[count].cost
		}
		if s.entries = dropFront(s.entries, count); len(s.entries) == 0 {
			q.active--
		}
		s.cost, q.cost, budget = s.cost-spent, q.cost-spent, budget-spent
		s.taken, held = true, append(held, s)
	}
	q.ready = dropFront(q.ready, len(held))
	q.drained.Broadcast()
	return batch, held
}

// dropFront removes the first elements, and keeps the slice's room if none is left.
func dropFront[E any](list []E, count int) []E {
	clear(list[:count])
	if count == len(list) {
		return list[:0]
	}
	return list[count:]
}

// Cost is the total of the items that wait.
func (q *Queue[T]) Cost() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.cost
}

// Close ends every Serve and Push.
func (q *Queue[T]) Close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.filled.Broadcast()
	q.drained.Broadcast()
}
