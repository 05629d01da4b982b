package session

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/orthrus-bft/orthrus/internal/tracker"
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// ErrClosed is what Submit returns after Close.
var ErrClosed = errors.New("the client is closed")

// maxTags is the most reply tags that a replica lets one stream watch.
const maxTags = 256

// Config configures a Session. T is what the caller keeps with each transaction.
type Config[T any] struct {
	Partition bucket.Partition
	// ReplyTo is watched from the start. Other tags are watched when a transaction carries one.
	ReplyTo uint64
	// Limit, RetryLimit and RetryBusy are those of tracker.Config.
	Limit, RetryLimit int
	RetryBusy         bool
	// Delays, if set, gives the emulated one-way delay to each replica.
	Delays []time.Duration
	// Done takes each outcome, with a replica's words on a refusal. It runs under the session's lock.
	Done func(tx *ledger.Tx, tag T, outcome ledger.Outcome, detail string)
}

// Session follows transactions to their outcomes. It is safe for concurrent use, and no method waits for a replica.
type Session[T any] struct {
	config  Config[T]
	origin  time.Time
	cancel  context.CancelFunc
	running sync.WaitGroup
	woken   chan struct{} // the tracker is no longer empty

	mu       sync.Mutex
	tracker  *tracker.Tracker[T]
	links    []*link
	tags     []uint64
	receipts []ledger.Receipt // on their way to the tracker
	detail   string           // of the refusal in hand
	closed   bool
}

// Open starts a stream to each replica, and keeps them up until Close.
func Open[T any](conns *Conns, config Config[T]) *Session[T] {
	ctx, cancel := context.WithCancel(context.Background())
	s := &Session[T]{config: config, origin: time.Now(), cancel: cancel, woken: make(chan struct{}, 1), tags: []uint64{config.ReplyTo}}
	s.tracker = tracker.New[T](tracker.Config{
		Replicas:   len(conns.Replicas),
		Partition:  config.Partition,
		Timeout:    conns.Cluster.Settings.Timeout(),
		Limit:      config.Limit,
		RetryLimit: config.RetryLimit,
		RetryBusy:  config.RetryBusy,
	}, sink[T]{s})
	for id, replica := range conns.Replicas {
		l := &link{id: id, replica: replica, woken: make(chan struct{}, 1)}
		if config.Delays != nil {
			l.delay = config.Delays[id]
		}
		s.links = append(s.links, l)
		s.tracker.Disconnected(id)
	}
	for _, l := range s.links {
		s.running.Go(func() { s.keepUp(ctx, l) })
	}
	s.running.Go(func() { s.tick(ctx) })
	return s
}

// Batch is a session under its lock. What is submitted in one batch leaves together.
type Batch[T any] struct {
	session *Session[T]
	now     time.Duration
}

// Do runs f under the session's lock.
func (s *Session[T]) Do(f func(Batch[T])) {
	s.mu.Lock()
	defer s.mu.Unlock()
	idle := s.tracker.Pending() == 0
	f(Batch[T]{s, s.now()})
	if idle && s.tracker.Pending() > 0 {
		wake(s.woken)
	}
}

// Submit is tracker.Tracker.Submit.
func (b Batch[T]) Submit(tx *ledger.Tx, tag T) error {
	s := b.session
	if s.closed {
		return ErrClosed
	}
	if !slices.Contains(s.tags, tx.ReplyTo) {
		s.watch(tx.ReplyTo)
	}
	return s.tracker.Submit(b.now, tx, tag)
}

// Tag returns the tag of a pending transaction, or nil.
func (b Batch[T]) Tag(id ledger.TxID) *T { return b.session.tracker.Tag(id) }

// Forget stops following a transaction. Done is not called.
func (b Batch[T]) Forget(id ledger.TxID) { b.session.tracker.Forget(id) }

// Pending counts the transactions that have no outcome yet.
func (s *Session[T]) Pending() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tracker.Pending()
}

// Unreachable lists the replicas that have no live stream.
func (s *Session[T]) Unreachable() (replicas []int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.links {
		if !l.up {
			replicas = append(replicas, l.id)
		}
	}
	return replicas
}

// Close ends the streams, and every pending transaction with ledger.Pending. It leaves the connections open.
func (s *Session[T]) Close() {
	s.cancel()
	s.running.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.tracker.Abandon()
}

func (s *Session[T]) now() time.Duration { return time.Since(s.origin) }

// watch adds a tag. A stream cannot drop one, so when they are full they start afresh. A receipt
// that is missed that way comes when its transaction is resent.
func (s *Session[T]) watch(tag uint64) {
	if len(s.tags) < maxTags {
		s.tags = append(s.tags, tag)
		for _, l := range s.links {
			l.unwatched = append(l.unwatched, tag)
			wake(l.woken)
		}
		return
	}
	s.tags = []uint64{s.config.ReplyTo, tag}
	for _, l := range s.links {
		if l.unwatched = nil; l.hangUp != nil {
			l.hangUp()
		}
	}
}

// tick runs the tracker's timers, and sleeps while nothing is pending.
func (s *Session[T]) tick(ctx context.Context) {
	for {
		select {
		case <-s.woken:
		case <-ctx.Done():
			return
		}
		for pending := true; pending && Sleep(ctx, tracker.DefaultBusyPause/2); {
			s.mu.Lock()
			s.tracker.Tick(s.now())
			pending = s.tracker.Pending() > 0
			s.mu.Unlock()
		}
	}
}

type sink[T any] struct{ *Session[T] }

func (s sink[T]) Send(replica int, tx *ledger.Tx) bool { return s.links[replica].enqueue(tx.Raw) }

func (s sink[T]) Done(tx *ledger.Tx, tag T, outcome ledger.Outcome) {
	detail := ""
	if outcome.Refused() {
		detail = s.detail
	}
	s.config.Done(tx, tag, outcome, detail)
}

func wake(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
