package agent

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/internal/heap"
	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/node"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// A port that a killed replica has just held may be taken for a moment.
const bindPatience, bindPause = 2 * time.Second, 50 * time.Millisecond

func (a *agent) playReplica(ctx context.Context) error {
	defer heap.Tune(heap.Replica)()
	genesis, err := readGenesis()
	if err != nil {
		return err
	}
	var listeners node.Listeners
	if listeners.Peer, err = a.bind(ctx, a.Replica.Ports.Peer); err != nil {
		return err
	}
	if listeners.Client, err = a.bind(ctx, a.Replica.Ports.Client); err != nil {
		return err
	}
	a.tell(control.Event{Prepared: &control.Ports{Peer: portOf(listeners.Peer), Client: portOf(listeners.Client)}})
	join, err := await(ctx, a.joins)
	if err != nil {
		return err
	}
	join.Cluster.Genesis = genesis

	writer, finishTrail, err := record(a.Name+control.TrailSuffix, trail.NewWriter)
	if err != nil {
		return err
	}
	return errors.Join(a.runNode(ctx, join, listeners, &progress{Observer: writer}), finishTrail())
}

func (a *agent) runNode(ctx context.Context, join control.Join, listeners node.Listeners, observer *progress) error {
	id := a.Replica.Identity.Replica
	kept := &keptLog{name: a.Name}
	c := node.Config{
		Cluster:       join.Cluster,
		Identity:      a.Replica.Identity,
		Listeners:     listeners,
		Log:           a.log,
		Origin:        join.Origin,
		Observer:      observer,
		BandwidthMbps: a.Run.BandwidthMbps,
		NewMachine: func(c replica.Config, env replica.Env) (replica.Machine, error) {
			if a.Replica.KeepLog {
				c.WrapExecutor = kept.wrap
			}
			return fault.New(c, env, control.Faults(a.Run, id, join.FaultsFrom))
		},
	}
	if a.Replica.Durable {
		c.DataDir = control.ReplicaName(id, 0) + ".store"
	}
	if delays := a.Replica.Delays; delays != nil {
		c.Delay = func(to int) time.Duration { return delays[to] }
	}
	n, err := node.New(c)
	if err != nil {
		return err
	}

	watching, stopWatching := context.WithCancel(ctx)
	var watchers sync.WaitGroup
	watchers.Go(func() {
		if _, err := await(watching, n.Connected()); err == nil {
			a.tell(control.Event{Ready: true})
		}
	})
	watchers.Go(func() { a.meter(watching, join.Origin, observer) })
	err = n.Run(ctx)
	stopWatching()
	watchers.Wait()
	return errors.Join(err, kept.finish())
}

// meter reports the process's usage from the start of the load until ctx ends.
func (a *agent) meter(ctx context.Context, origin time.Time, p *progress) {
	begin, err := await(ctx, a.begins)
	if err != nil || !session.Sleep(ctx, begin-time.Since(origin)) {
		return
	}
	defer a.profile(ctx, origin.Add(begin))()
	before := cpuTime()
	defer every(reportPeriod, func() {
		usage := control.Usage{PID: os.Getpid(), CPU: cpuTime() - before, Checkpoint: p.checkpoint.Load(), Settled: p.settled.Load()}
		usage.RSS, usage.PeakRSS = residentBytes()
		a.tell(control.Event{Usage: &usage})
	})()
	<-ctx.Done()
}

// progress notes how far the replica has come.
type progress struct {
	trail.Observer
	checkpoint, settled atomic.Uint64
}

func (p *progress) Settled(at time.Duration, receipts []ledger.Receipt) {
	p.settled.Add(uint64(len(receipts)))
	p.Observer.Settled(at, receipts)
}

func (p *progress) Checkpointed(at time.Duration, seq uint64, digest [32]byte, totals ledger.Totals) {
	p.checkpoint.Store(seq)
	p.Observer.Checkpointed(at, seq, digest, totals)
}

func (p *progress) Resumed(at time.Duration, seq uint64) {
	p.checkpoint.Store(seq)
	p.Observer.Resumed(at, seq)
}

func readGenesis() (*ledger.Genesis, error) {
	content, err := os.ReadFile(control.GenesisFile)
	if err != nil {
		return nil, err
	}
	genesis := new(ledger.Genesis)
	if err := json.Unmarshal(content, genesis); err != nil {
		return nil, fmt.Errorf("%s: %w", control.GenesisFile, err)
	}
	return genesis, nil
}

func (a *agent) bind(ctx context.Context, port int) (net.Listener, error) {
	for began := time.Now(); ; {
		listener, err := node.Listen(net.JoinHostPort(a.Replica.Host, strconv.Itoa(port)))
		if err == nil || port == 0 || time.Since(began) > bindPatience || !session.Sleep(ctx, bindPause) {
			return listener, err
		}
	}
}

func portOf(l net.Listener) int { return l.Addr().(*net.TCPAddr).Port }
