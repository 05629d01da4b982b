package sim

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const (
	// step is how often a run looks at whether to go on.
	step = 20 * time.Millisecond
	// reportPeriod is the virtual time between two reports of progress.
	reportPeriod = 500 * time.Millisecond
	// stopLimit bounds the wait for the work that replicas have in hand when they stop.
	stopLimit = 10 * time.Minute
)

// Driver carries out runs in the simulator. It is safe for concurrent use.
type Driver struct{}

// Run implements deployment.Driver.
func (Driver) Run(ctx context.Context, job deployment.Job) error {
	c, err := newCluster(job)
	if err != nil {
		return err
	}
	logs, err := c.keepLogs(job.Dir)
	if err != nil {
		return err
	}
	var reportAt time.Duration
	err = c.complete(func(phase string) bool {
		if c.Now() >= reportAt {
			reportAt += reportPeriod
			job.Report(deployment.Progress{
				Phase: phase, Elapsed: c.Now(),
				Submitted: c.submitted * c.run.SimBundle, Confirmed: c.confirmed * c.run.SimBundle,
			})
		}
		return ctx.Err() == nil
	})
	return cmp.Or(ctx.Err(), err, closeLogs(logs))
}

// Run simulates a run from start to end, and returns what was measured and audited.
func Run(run config.Run) (*analysis.Result, error) {
	c, err := New(run)
	if err != nil {
		return nil, err
	}
	return c.Finish()
}

// RunUntil moves the virtual clock on to a time.
func (c *Cluster) RunUntil(at time.Duration) {
	c.start()
	if c.failure == nil {
		c.queue.runUntil(at)
	}
}

// RunWhile runs in steps of 20 ms for as long as a condition holds, at most until the limit. It reports
// whether the condition ended.
func (c *Cluster) RunWhile(condition func() bool, limit time.Duration) bool {
	c.start()
	for condition() {
		if c.Now() >= limit || c.failure != nil {
			return false
		}
		c.RunUntil(min(limit, c.Now()+step))
	}
	return true
}

// Finish runs the rest of the load and the drain, stops the replicas, and returns what was measured and
// audited. The error is Err. Call it once.
func (c *Cluster) Finish() (*analysis.Result, error) {
	if err := c.complete(func(string) bool { return true }); err != nil {
		return nil, err
	}
	return c.recorder.Finish(), nil
}

func (c *Cluster) start() {
	if c.started {
		return
	}
	c.started = true
	for _, h := range c.hosts {
		c.failure = cmp.Or(c.failure, h.boot())
	}
	for _, cl := range c.clients {
		c.queue.add(0, nil, (*offerLoad)(cl))
		c.queue.add(tickPeriod, nil, (*clientTick)(cl))
	}
}

func (c *Cluster) complete(goOn func(phase string) bool) error {
	c.RunWhile(func() bool { return goOn("load") }, c.run.Duration+2*sendPeriod)
	end := c.run.Duration + c.run.Drain
	c.RunWhile(func() bool { return c.Pending() > 0 && goOn("drain") }, end)
	// Clients wait for only f+1 replicas. A moment more lets the audit compare the final states of the rest.
	c.RunWhile(func() bool { return !c.level() && goOn("drain") }, min(end, c.Now()+c.settings.SlowestPeriod()))

	for _, cl := range c.clients {
		cl.tracker.Abandon()
	}
	c.clients, c.ended = nil, true
	c.stopReplicas()
	for _, h := range c.hosts {
		c.recorder.Usage(h.id, h.cpu, 0)
	}
	return c.failure
}

// level reports whether the honest replicas that have run all along have settled equally many transactions.
func (c *Cluster) level() bool {
	least, most := ^uint64(0), uint64(0)
	for _, h := range c.hosts {
		if h.honest && h.lives == 1 && h.process != nil {
			settled := h.process.machine.Status().Settled
			least, most = min(least, settled), max(most, settled)
		}
	}
	return least >= most
}

func (c *Cluster) stopReplicas() {
	running := 0
	for _, h := range c.hosts {
		if h.serving() && c.failure == nil {
			running++
			p := h.process
			p.stopping = true
			p.enter(c.Now(), costMessage)
			p.machine.Stop(func() { running-- })
		}
	}
	if !c.RunWhile(func() bool { return running > 0 }, c.Now()+stopLimit) && c.failure == nil {
		c.failure = fmt.Errorf("%d replicas did not stop", running)
	}
}
