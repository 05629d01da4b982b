package execution

// Drain runs every task that an executor can run now, one after another on the calling goroutine,
// and returns all their effects. It suits tests and tools; a replica runs tasks off its thread.
func Drain(e Executor) Effects {
	var all Effects
	for task := e.Next(); task != nil; task = e.Next() {
		task.Run()
		all.Merge(e.Finish(task))
	}
	return all
}

// Merge appends later effects.
func (e *Effects) Merge(later Effects) {
	e.Receipts = append(e.Receipts, later.Receipts...)
	e.Executed = append(e.Executed, later.Executed...)
	e.Ordered = append(e.Ordered, later.Ordered...)
	e.Owed = append(e.Owed, later.Owed...)
	e.Snapshots = append(e.Snapshots, later.Snapshots...)
}
