package load

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	// maxPending bounds a client's memory, to about half a gigabyte with the paper's payloads.
	maxPending = 1 << 19
	// maxRetries is the tracker's RetryLimit.
	maxRetries = 256
	// maxLag is how late a transaction may leave. A generator that is further behind gives it up.
	maxLag = 2 * time.Second
	// maxBurst bounds how long receipts wait for the session's lock.
	maxBurst = 512

	// At a high rate, transactions leave in groups of about groupTxs, at most maxGap apart, since a wake-up
	// costs the machine far more than a transaction does. The wait counts toward their latency.
	groupTxs = 64
	maxGap   = 4 * time.Millisecond
	// groupingRate is the rate of one client below which each transaction leaves at its own time.
	groupingRate = 10_000
	// Up to exactRate, the last stretch of each wait is slept exactly: Go's timers are up to timerGrain late.
	exactRate  = 500
	timerGrain = time.Millisecond
)

// sender is one logical client. A transaction's tag is its scheduled time.
type sender struct {
	*Generator
	client  Client
	source  *source
	conns   *session.Conns
	session *session.Session[time.Duration]
}

func (s *sender) open(ctx context.Context, description cluster.Description) (err error) {
	if s.conns, err = session.Connect(description); err != nil {
		return err
	}
	partition, err := s.conns.Partition(ctx)
	if err != nil {
		return err
	}
	s.session = session.Open(s.conns, session.Config[time.Duration]{
		Partition:  partition,
		ReplyTo:    replyTag(s.client.Part),
		Limit:      maxPending + maxBurst,
		RetryLimit: maxRetries,
		Delays:     s.client.Delays,
		Done:       s.done,
	})
	return nil
}

func (s *sender) awaitStreams(ctx context.Context) error {
	for {
		missing := s.session.Unreachable()
		if len(missing) == 0 {
			return nil
		}
		if !session.Sleep(ctx, pollPeriod) {
			return fmt.Errorf("no answer from replica %d at %s: %w", missing[0], s.conns.Cluster.Replicas[missing[0]].ClientAddress, ctx.Err())
		}
	}
}

// timeOf is when this client's i-th transaction is due, from the start of the load. The clients take turns.
func (s *sender) timeOf(i int) time.Duration {
	return time.Duration(float64(s.client.Part+i*s.config.Parts) / s.config.Rate * float64(time.Second))
}

// dueBefore counts this client's transactions that are due before a time.
func (s *sender) dueBefore(t time.Duration) int {
	all := t.Seconds() * s.config.Rate
	return max(0, int(math.Ceil((all-float64(s.client.Part))/float64(s.config.Parts))))
}

func (s *sender) offer(ctx context.Context, start time.Duration) {
	var gap time.Duration
	rate := s.config.Rate / float64(s.config.Parts)
	if rate >= groupingRate {
		gap = min(maxGap, time.Duration(groupTxs*float64(len(s.conns.Replicas))/rate*float64(time.Second)))
	}
	total := s.dueBefore(s.config.Duration)
	burst := make([]*ledger.Tx, 0, maxBurst)
	for next, woke := 0, -gap; next < total; {
		at := start + s.timeOf(next)
		if s.config.Rate <= exactRate && session.Sleep(ctx, at-timerGrain-s.now()) {
			sleepExactly(at - s.now())
		}
		if wait := at - s.now(); wait > 0 {
			session.Sleep(ctx, max(wait, woke+gap-s.now()))
			woke = s.now()
		}
		elapsed := s.now() - start
		due := min(total, max(next+1, s.dueBefore(elapsed)))
		room := maxPending - s.session.Pending()
		for burst = burst[:0]; next+len(burst) < due && len(burst) < maxBurst; {
			tx := s.source.peek()
			if tx == nil || ctx.Err() != nil {
				return
			}
			if late := elapsed-s.timeOf(next) > maxLag; len(burst) == 0 && (late || room <= 0) {
				if late {
					s.late.Add(1)
				}
				s.giveUp(tx, start+s.timeOf(next))
				next++
				continue
			}
			burst = append(burst, tx)
			s.source.advance()
		}
		s.submit(burst, start, next)
		next += len(burst)
	}
}

func (s *sender) submit(burst []*ledger.Tx, start time.Duration, first int) {
	s.session.Do(func(batch session.Batch[time.Duration]) {
		for i, tx := range burst {
			if scheduled := start + s.timeOf(first+i); batch.Submit(tx, scheduled) == nil {
				s.submitted.Add(1)
			} else {
				s.giveUp(tx, scheduled)
			}
		}
	})
}

// giveUp counts a turn that could not be used. The sample gets an id of its own, since the
// transaction may stay next in line: skipping it would leave a gap in its payer's nonces.
func (s *sender) giveUp(tx *ledger.Tx, scheduled time.Duration) {
	sample := analysis.Sample{Payment: tx.IsPayment(), Scheduled: scheduled, Answered: s.now(), Outcome: ledger.Busy}
	binary.LittleEndian.PutUint64(sample.ID[:], rand.Uint64())
	s.config.Sample(sample)
	s.submitted.Add(1)
	s.unsent.Add(1)
}

func (s *sender) done(tx *ledger.Tx, scheduled time.Duration, outcome ledger.Outcome, _ string) {
	s.config.Sample(analysis.Sample{ID: tx.ID, Payment: tx.IsPayment(), Scheduled: scheduled, Answered: s.now(), Outcome: outcome})
	if outcome.Settled() {
		s.confirmed.Add(1)
	}
}
