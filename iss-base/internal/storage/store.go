// Package storage keeps a replica's records in Pebble, with group commit.
//
// The protocol thread only queues changes. One goroutine writes all that is queued as one batch, syncs it,
// and then lets out the messages and receipts that were held for it.
package storage

import (
	"cmp"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	// WaitForRoom waits while so much is queued.
	maxQueuedBytes = 32 << 20
	maxHeld        = 1 << 16
)

// Store is an open data folder. It is safe for concurrent use.
type Store struct {
	disk      vfs.FS
	dir       string
	log       zerolog.Logger
	lock      *pebble.Lock
	db        *pebble.DB
	label     label
	tally     tally
	running   atomic.Bool // Open has succeeded
	committer sync.WaitGroup
	unchecked int // bytes written since the free space was checked

	mu         sync.Mutex
	wanted     sync.Cond // the committer has something to do
	progressed sync.Cond // the committer has taken a group, or ended
	next       group
	unreleased bool // the group being written has a Put, or outputs that have yet to leave
	closing    bool
	ended      bool
	abandoned  bool // Pebble is past use, and even closing it may hang
	err        error
	failed     chan struct{}
}

// group is what one commit writes, and the outputs that wait for it.
type group struct {
	changes []message.Record // with no message, an erasure
	bytes   int
	sync    bool
	held    []func()
}

// Put queues a record.
func (s *Store) Put(key message.Key, m message.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next.changes = append(s.next.changes, message.Record{Key: key, Message: m})
	s.next.bytes, s.next.sync = s.next.bytes+m.Size(), true
}

// Erase queues a record's removal. No output waits for it.
func (s *Store) Erase(key message.Key) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next.changes = append(s.next.changes, message.Record{Key: key})
}

// Commit starts to write what is queued, and does not wait.
func (s *Store) Commit() { s.wanted.Signal() }

// After calls release, which must not block, once every earlier Put is durable: at once if that is so now,
// and never if the store fails first. Calls from one goroutine are released in their order.
func (s *Store) After(release func()) {
	s.mu.Lock()
	if s.next.sync || s.unreleased || len(s.next.held) > 0 {
		s.next.held = append(s.next.held, release)
		s.mu.Unlock()
		return
	}
	s.mu.Unlock()
	release()
}

// WaitForRoom blocks while the disk is far behind. Callers take no new input meanwhile, which bounds the queue.
func (s *Store) WaitForRoom() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for (s.next.bytes > maxQueuedBytes || len(s.next.held) > maxHeld) && !s.ended {
		s.wanted.Signal()
		s.progressed.Wait()
	}
}

// QueuedBytes is about the size of the records that wait for the disk.
func (s *Store) QueuedBytes() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.next.bytes
}

// Failed closes when the store can take no more. Close says why.
func (s *Store) Failed() <-chan struct{} { return s.failed }

func (s *Store) commitAll() {
	var g group
	for s.swap(&g) {
		if err := s.write(&g); err != nil {
			s.fail(err)
			continue
		}
		for _, release := range g.held {
			release()
		}
		clear(g.changes)
		clear(g.held)
		g = group{changes: g.changes[:0], held: g.held[:0]}
	}
}

// swap waits for a group to write, and leaves an empty one in its place.
func (s *Store) swap(g *group) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.progressed.Broadcast()
	for s.unreleased = s.err != nil; s.err == nil; s.wanted.Wait() {
		if len(s.next.changes)+len(s.next.held) > 0 {
			*g, s.next = s.next, *g
			s.unreleased = g.sync || len(g.held) > 0
			return true
		}
		if s.closing {
			break
		}
	}
	s.ended = true
	return false
}

func (s *Store) write(g *group) (err error) {
	if len(g.changes) == 0 {
		return nil
	}
	if s.unchecked += g.bytes; s.unchecked > memtableBytes/2 {
		if err := s.checkSpace(); err != nil {
			return err
		}
		s.unchecked = 0
	}
	batch := s.db.NewBatch(pebble.WithMaxRetainedSizeBytes(memtableBytes / 2))
	for _, change := range g.changes {
		err = cmp.Or(err, s.stage(batch, change))
	}
	s.tally.commits++
	if err = cmp.Or(err, batch.Set(tallyKey, s.tally.encode(), nil)); err == nil {
		err = batch.Commit(&pebble.WriteOptions{Sync: g.sync})
	}
	return cmp.Or(err, batch.Close())
}

// stage encodes a change straight into the batch.
func (s *Store) stage(batch *pebble.Batch, change message.Record) error {
	if change.Message == nil {
		s.tally.erase(change.Key)
		deferred := batch.DeleteDeferred(keyBytes)
		appendKey(deferred.Key[:0], change.Key)
		return deferred.Finish()
	}
	deferred := batch.SetDeferred(keyBytes, wire.Size(change.Message))
	s.tally.put(change.Key, len(deferred.Value))
	appendKey(deferred.Key[:0], change.Key)
	wire.Append(deferred.Value[:0], change.Message)
	return deferred.Finish()
}

// Close writes what is queued and closes the folder. It returns the error that made the store fail, if any.
// After a failed write the folder stays locked until the process ends.
func (s *Store) Close() error {
	s.mu.Lock()
	s.closing = true
	s.wanted.Signal()
	for !s.ended {
		s.progressed.Wait()
	}
	failure, abandoned := s.err, s.abandoned
	s.mu.Unlock()
	if abandoned {
		return failure
	}
	s.committer.Wait()
	err := s.db.Close()
	if err == nil && failure == nil {
		err = s.relabel()
	}
	if err = cmp.Or(err, s.lock.Close()); err != nil {
		err = s.explain(err)
	}
	return cmp.Or(failure, err)
}
