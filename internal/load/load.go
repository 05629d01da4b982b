// Package load offers a workload to a real cluster, open loop: each transaction has a time, whatever became
// of those before it, and its latency counts from that time. Every scheduled transaction gives one sample.
package load

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// pollPeriod is how often the waits before and after the load look whether they are over.
const pollPeriod = 5 * time.Millisecond

// Client is one logical client: a share of the load, sent from one place.
type Client struct {
	// Part is its share, one of Config.Parts.
	Part int
	// Delays, if set, gives its emulated one-way delay to each replica.
	Delays []time.Duration
}

// Config describes the share of a run's load that one process sends.
type Config struct {
	Workload  *workload.Workload
	ClusterID ledger.ClusterID
	Clients   []Client
	// Parts counts the clients of all processes, and Rate is what they offer together, in transactions a second.
	Parts int
	Rate  float64
	// Duration is how long load is offered, and Drain bounds the wait for receipts after it.
	Duration, Drain time.Duration
	// Sign is false if replicas check no signatures. Presign signs the whole load in New.
	Sign, Presign bool
	// Sample takes each transaction's fate. It is called concurrently.
	Sample func(analysis.Sample)
}

// Counts is a generator's progress.
type Counts struct {
	Submitted, Confirmed int
	// Unsent is the part of Submitted that never left, since its leader was turning earlier ones away, too much
	// was pending, or the generator was too far behind. Its samples say Busy.
	Unsent int
	// Late is the part of Unsent that is the generator's own doing.
	Late int
}

// Generator sends load. Call Connect, then Run, and in any case Close.
type Generator struct {
	config  Config
	origin  time.Time
	senders []*sender
	stop    context.CancelFunc
	making  sync.WaitGroup

	submitted, confirmed, unsent, late atomic.Int64
}

// New prepares the load. With Presign that takes a while.
func New(ctx context.Context, config Config) *Generator {
	g := &Generator{config: config}
	ctx, g.stop = context.WithCancel(ctx)
	for _, client := range config.Clients {
		s := &sender{Generator: g, client: client, source: newSource(&g.config, client.Part)}
		if config.Sign && config.Presign {
			s.source.presign(ctx, s.dueBefore(config.Duration))
		}
		s.source.start(ctx, &g.making)
		g.senders = append(g.senders, s)
	}
	return g
}

// Connect returns once each client has a stream to every replica. Samples are timed from origin.
func (g *Generator) Connect(ctx context.Context, description cluster.Description, origin time.Time) error {
	g.origin = origin
	for _, s := range g.senders {
		if err := s.open(ctx, description); err != nil {
			return err
		}
	}
	for _, s := range g.senders {
		if err := s.awaitStreams(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Run offers the load from start on, and then waits until nothing is pending or the drain is over.
func (g *Generator) Run(ctx context.Context, start time.Duration) {
	var sending sync.WaitGroup
	for _, s := range g.senders {
		sending.Go(func() {
			s.offer(ctx, start)
			for end := start + g.config.Duration + g.config.Drain; s.session.Pending() > 0 && g.now() < end; {
				if !session.Sleep(ctx, pollPeriod) {
					return
				}
			}
		})
	}
	sending.Wait()
	session.Sleep(ctx, start+g.config.Duration-g.now())
}

// Counts may be called at any time.
func (g *Generator) Counts() Counts {
	return Counts{int(g.submitted.Load()), int(g.confirmed.Load()), int(g.unsent.Load()), int(g.late.Load())}
}

// Close disconnects, and gives a sample for each transaction that is still pending.
func (g *Generator) Close() {
	g.stop()
	g.making.Wait()
	for _, s := range g.senders {
		if s.session != nil {
			s.session.Close()
		}
		if s.conns != nil {
			s.conns.Close()
		}
	}
}

func (g *Generator) now() time.Duration { return time.Since(g.origin) }
