package node

import (
	"sync"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/internal/storage"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// thread is the protocol thread. It is a lock, not a goroutine: whoever has an input runs the replica
// itself, which saves a queue and a wake-up for each, and holds back producers when the replica is busy.
type thread struct {
	epoch time.Time      // when the clock reads 0, with a monotonic reading
	store *storage.Store // nil in memory

	open     chan struct{} // closes when the replica has started, or never will
	openOnce sync.Once

	mu      sync.Mutex
	machine replica.Machine
	halted  bool
	// chores are finished before the lock is released, but after the call that asked for them has returned.
	chores []func()
}

func newThread(origin time.Time) *thread {
	now := time.Now()
	if origin.IsZero() {
		origin = now
	}
	return &thread{epoch: now.Add(origin.Sub(now)), open: make(chan struct{})}
}

func (t *thread) now() time.Duration { return time.Since(t.epoch) }

func (t *thread) start(stored []message.Record) (err error) {
	t.enter(func(m replica.Machine) {
		err = m.Start(stored)
		t.halted = err != nil
	})
	t.openOnce.Do(func() { close(t.open) })
	return err
}

// do calls the replica, once it has started and the disk has room. It reports false if the node has stopped.
func (t *thread) do(call func(replica.Machine)) bool {
	<-t.open
	if t.store != nil {
		t.store.WaitForRoom()
	}
	return t.enter(call)
}

func (t *thread) enter(call func(replica.Machine)) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.halted {
		return false
	}
	call(t.machine)
	for i := 0; i < len(t.chores) && !t.halted; i++ {
		t.chores[i]()
	}
	clear(t.chores)
	t.chores = t.chores[:0]
	if t.store != nil {
		t.store.Commit()
	}
	return true
}

// whenDurable lets an output leave once all that the replica has stored so far is on disk.
func (t *thread) whenDurable(output func()) {
	if t.store == nil {
		output()
		return
	}
	t.store.After(output)
}

// diskFailed is nil, and so never ready, in memory.
func (t *thread) diskFailed() <-chan struct{} {
	if t.store == nil {
		return nil
	}
	return t.store.Failed()
}

// halt makes every later call do nothing, timers included.
func (t *thread) halt() {
	t.mu.Lock()
	t.halted = true
	t.mu.Unlock()
	t.openOnce.Do(func() { close(t.open) })
}

func (t *thread) closeStore() error {
	if t.store == nil {
		return nil
	}
	return t.store.Close()
}
