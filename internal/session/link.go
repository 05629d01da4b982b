package session

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/protobufs"
)

const (
	// maxQueuedBytes bounds what waits for a slow replica.
	maxQueuedBytes = 16 << 20
	// A request stays well inside a replica's limits of 4 MiB and 16,384 transactions.
	maxRequestBytes, maxRequestTxs = 512 << 10, 4096
	// maxDelayed bounds the responses on their way over an emulated link.
	maxDelayed = 4096
)

type stream = protobufs.ReplicaService_SessionClient

// link is the way to one replica. The fields from up on are guarded by the session's lock.
type link struct {
	id      int
	replica protobufs.ReplicaServiceClient
	delay   time.Duration
	woken   chan struct{}

	up          bool
	hangUp      context.CancelFunc
	unwatched   []uint64
	queue       [][]byte
	due         []time.Time // of each queued transaction, on an emulated link
	queuedBytes int
}

func (l *link) enqueue(raw []byte) bool {
	if l.queuedBytes+len(raw) > maxQueuedBytes {
		return false
	}
	if len(l.queue) == 0 {
		wake(l.woken)
	}
	l.queue, l.queuedBytes = append(l.queue, raw), l.queuedBytes+len(raw)
	if l.delay > 0 {
		l.due = append(l.due, time.Now().Add(l.delay))
	}
	return true
}

// take returns the next request, or else how long it is until there is one: 0 if nothing waits.
func (l *link) take() (*protobufs.SessionRequest, time.Duration) {
	now, count, size := time.Now(), 0, 0
	for count < min(len(l.queue), maxRequestTxs) && size < maxRequestBytes && (l.delay == 0 || !l.due[count].After(now)) {
		size += len(l.queue[count])
		count++
	}
	if count == 0 && len(l.unwatched) == 0 {
		if len(l.due) > 0 {
			return nil, l.due[0].Sub(now)
		}
		return nil, 0
	}
	request := &protobufs.SessionRequest{Transactions: slices.Clone(l.queue[:count]), Watch: l.unwatched}
	l.queue, l.queuedBytes, l.unwatched = slices.Delete(l.queue, 0, count), l.queuedBytes-size, nil
	if l.delay > 0 {
		l.due = l.due[count:]
	}
	return request, 0
}

// keepUp opens one stream after another. The pause grows while they end early, so that a replica
// that keeps hanging up cannot keep the client resending.
func (s *Session[T]) keepUp(ctx context.Context, l *link) {
	for pause := time.Duration(0); Sleep(ctx, pause); {
		began := time.Now()
		s.serve(ctx, l)
		if pause = min(max(2*pause, firstRedial), lastRedial); time.Since(began) > 2*lastRedial {
			pause = firstRedial
		}
	}
}

// serve runs one stream until it breaks. Why it broke makes no difference to what comes next.
func (s *Session[T]) serve(ctx context.Context, l *link) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	group, ctx := errgroup.WithContext(ctx)
	stream, err := l.replica.Session(ctx)
	if err != nil {
		return
	}
	s.mu.Lock()
	l.hangUp, l.unwatched = hangUp, slices.Clone(s.tags)
	s.mu.Unlock()

	group.Go(func() error { return s.send(ctx, l, stream) })
	deliver := func(response *protobufs.SessionResponse) { s.receive(l, response) }
	if l.delay > 0 {
		deliver = delayed(ctx, group, l.delay, deliver)
	}
	group.Go(func() error {
		for {
			response, err := stream.Recv()
			if err != nil {
				return err
			}
			deliver(response)
		}
	})
	_ = group.Wait()

	s.mu.Lock()
	defer s.mu.Unlock()
	l.up, l.queue, l.due, l.queuedBytes = false, nil, nil, 0
	s.tracker.Disconnected(l.id)
}

// send batches without waiting: a request holds whatever was queued while the last one was on its way out.
func (s *Session[T]) send(ctx context.Context, l *link, stream stream) error {
	for ctx.Err() == nil {
		s.mu.Lock()
		request, wait := l.take()
		s.mu.Unlock()
		switch {
		case request != nil:
			if err := stream.Send(request); err != nil {
				return err
			}
		case wait > 0:
			Sleep(ctx, wait)
		default:
			select {
			case <-l.woken:
			case <-ctx.Done():
			}
		}
	}
	return ctx.Err()
}

// delayed returns a function that passes each response to deliver after a delay, in order.
func delayed(ctx context.Context, group *errgroup.Group, delay time.Duration, deliver func(*protobufs.SessionResponse)) func(*protobufs.SessionResponse) {
	type underway struct {
		response *protobufs.SessionResponse
		due      time.Time
	}
	line := make(chan underway, maxDelayed)
	group.Go(func() error {
		for {
			select {
			case next := <-line:
				if Sleep(ctx, time.Until(next.due)) {
					deliver(next.response)
				}
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
	return func(response *protobufs.SessionResponse) {
		select {
		case line <- underway{response, time.Now().Add(delay)}:
		case <-ctx.Done():
		}
	}
}
