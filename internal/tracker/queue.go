package tracker

import "time"

// queue is a binary heap of all pending entries, by when each next needs attention.
// container/heap would allocate for each item, and follow a pointer for each comparison.
type queue[T any] []queued[T]

type queued[T any] struct {
	due   time.Duration
	entry *entry[T]
}

func (q *queue[T]) add(e *entry[T], due time.Duration) {
	*q = append(*q, queued[T]{})
	q.place(queued[T]{due, e}, len(*q)-1)
}

func (q *queue[T]) move(e *entry[T], due time.Duration) {
	if (*q)[e.position].due != due {
		q.place(queued[T]{due, e}, e.position)
	}
}

func (q *queue[T]) remove(e *entry[T]) {
	end := len(*q) - 1
	last := (*q)[end]
	(*q)[end] = queued[T]{}
	if *q = (*q)[:end]; last.entry != e {
		q.place(last, e.position)
	}
}

// place moves a hole down or up the heap until the item fits it.
func (q *queue[T]) place(item queued[T], hole int) {
	items := *q
	fill := func(from int) {
		items[hole] = items[from]
		items[hole].entry.position, hole = hole, from
	}
	for child := 2*hole + 1; child < len(items); child = 2*hole + 1 {
		if child+1 < len(items) && items[child+1].due < items[child].due {
			child++
		}
		if items[child].due >= item.due {
			break
		}
		fill(child)
	}
	for hole > 0 && item.due < items[(hole-1)/2].due {
		fill((hole - 1) / 2)
	}
	items[hole], item.entry.position = item, hole
}
