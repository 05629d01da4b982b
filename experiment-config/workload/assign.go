package workload

import (
	"cmp"
	"container/heap"
	"slices"
)

const unplaced = -1

// balance returns an instance for each account, or unplaced for one that never pays. It levels the workload's own
// transactions and those that reset the balances separately, since a pass sends the one kind after the other.
func (s *script) balance(instances int) []int32 {
	placed := slices.Repeat([]int32{unplaced}, len(s.accounts.names))
	placeBusiestFirst(placed, s.debitCounts(0, s.original), instances)
	placeBusiestFirst(placed, s.debitCounts(s.original, s.len()), instances)
	return placed
}

// placeBusiestFirst gives each unplaced payer, from the busiest down, to the instance with the least load so far.
// The busiest instance ends within 4/3 of the best possible (Graham's bound for this rule).
func placeBusiestFirst(placed []int32, debits []uint32, instances int) {
	loads := make(leastLoaded, instances)
	for i := range loads {
		loads[i].instance = int32(i)
	}
	var waiting []uint32
	for account, count := range debits {
		if placed[account] != unplaced {
			loads[placed[account]].debits += uint64(count)
		} else if count > 0 {
			waiting = append(waiting, uint32(account))
		}
	}
	slices.SortFunc(waiting, func(a, b uint32) int { return cmp.Or(cmp.Compare(debits[b], debits[a]), cmp.Compare(a, b)) })
	heap.Init(&loads)
	for _, account := range waiting {
		placed[account] = loads[0].instance
		loads[0].debits += uint64(debits[account])
		heap.Fix(&loads, 0)
	}
}

// leastLoaded is a heap of a fixed size.
type leastLoaded []struct {
	debits   uint64
	instance int32
}

func (h leastLoaded) Len() int      { return len(h) }
func (h leastLoaded) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h leastLoaded) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].debits, h[j].debits), cmp.Compare(h[i].instance, h[j].instance)) < 0
}
func (leastLoaded) Push(any) { panic("the instances are fixed") }
func (leastLoaded) Pop() any { panic("the instances are fixed") }
