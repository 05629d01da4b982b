// Package ssh runs experiments on the machines of a hosts file. They need
// nothing but sshd, and are left as they were found.
package ssh

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/internal/fleet"
	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/openssh"
	"github.com/orthrus-bft/orthrus/deployment/ssh/internal/probe"
)

const (
	// loginsAtOnce stays below the 10 at which a jump host's sshd starts to drop them.
	loginsAtOnce = 8
	clearTimeout = 30 * time.Second
)

// ProbeCommand is the subcommand under which the program must offer ServeProbe.
const ProbeCommand = "probe"

// ServeProbe is a host's part in measuring the network. It returns when in ends.
func ServeProbe(in io.Reader, out io.Writer) error { return probe.Serve(in, out) }

// Driver runs jobs, one at a time, on the hosts that their configs name. It
// keeps its connections, and the binary on each host, until Close. The zero
// value is ready for use.
type Driver struct {
	conns    map[hostfile.Host]*openssh.Conn
	binaries binaries
	// links is the last measurement of the network, which serves as long as the hosts stay the same.
	links *links
	runs  int
}

// Run implements deployment.Driver.
func (d *Driver) Run(ctx context.Context, job deployment.Job) error {
	placed, err := place(job.Run)
	if err != nil {
		return err
	}
	if err := d.run(ctx, job, placed); err != nil {
		return errors.Join(err, d.Close())
	}
	return nil
}

func (d *Driver) run(ctx context.Context, job deployment.Job, placed placement) error {
	if placed.replicaHosts < job.Run.Settings.Replicas {
		job.Log.Warn().Msgf("%d replicas share %d hosts", job.Run.Settings.Replicas, placed.replicaHosts)
	}
	job.Report(deployment.Progress{Phase: "connecting"})
	if err := d.connect(ctx, job, placed.hosts); err != nil {
		return err
	}
	d.runs++
	hosts := make([]*host, len(placed.hosts))
	for i, h := range placed.hosts {
		hosts[i] = newHost(h, d.conns[h], fmt.Sprint("run-", d.runs), placed.private)
	}

	job.Report(deployment.Progress{Phase: "probing"})
	network, err := d.survey(ctx, job, hosts)
	if err != nil {
		return err
	}
	plan := fleet.Plan{EmulateDelay: network.DelayEmulated, ClockOffsets: network.clockOffsets(), FirstPort: job.Run.FirstPort}
	for id := range job.Run.Settings.Replicas {
		plan.Replicas = append(plan.Replicas, hosts[id%placed.replicaHosts])
	}
	for _, h := range placed.loaders(hosts) {
		plan.Loaders = append(plan.Loaders, h)
	}
	if err := fleet.Run(ctx, job, plan); err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), clearTimeout)
	defer cancel()
	return forEach(hosts, len(hosts), func(_ int, h *host) error { return h.conn.Clear(ctx, h.dir) })
}

// connect logs in to the hosts that are new, and only when all have answered copies the binary to them.
func (d *Driver) connect(ctx context.Context, job deployment.Job, hosts []hostfile.Host) error {
	if d.conns == nil {
		d.conns = map[hostfile.Host]*openssh.Conn{}
	}
	var fresh []hostfile.Host
	for _, h := range hosts {
		if conn := d.conns[h]; conn != nil && conn.Err() != nil {
			_ = conn.Close() // it only repeats that the connection was lost
			delete(d.conns, h)
		}
		if d.conns[h] == nil {
			fresh = append(fresh, h)
		}
	}
	var mu sync.Mutex
	err := forEach(fresh, loginsAtOnce, func(_ int, h hostfile.Host) error {
		conn, err := openssh.Dial(ctx, h)
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			d.conns[h] = conn
		}
		return err
	})
	if err != nil || len(fresh) == 0 {
		return interruptOr(ctx, err)
	}

	job.Report(deployment.Progress{Phase: "copying"})
	chosen := make([]*binary, len(fresh))
	for i, h := range fresh {
		if chosen[i], err = d.binaries.choose(ctx, h, platformOf(d.conns[h]), job.Log); err != nil {
			return interruptOr(ctx, fmt.Errorf("%s: %w", h, err))
		}
	}
	return interruptOr(ctx, forEach(fresh, loginsAtOnce, func(i int, h hostfile.Host) error {
		return chosen[i].copyTo(ctx, d.conns[h])
	}))
}

// Close removes all that the driver put on the hosts, and disconnects. The driver can be used again.
func (d *Driver) Close() error {
	var conns []*openssh.Conn
	for _, conn := range d.conns {
		conns = append(conns, conn)
	}
	*d = Driver{}
	return forEach(conns, len(conns), func(_ int, conn *openssh.Conn) error {
		if err := conn.Close(); err != nil {
			return fmt.Errorf("%w; if the host is still up, it cleans up by itself within two minutes", err)
		}
		return nil
	})
}

// forEach visits up to limit items at a time, and returns all the errors, so that every bad host is named.
func forEach[T any](items []T, limit int, visit func(int, T) error) error {
	errs := make([]error, len(items))
	var group errgroup.Group
	group.SetLimit(limit)
	for i, item := range items {
		group.Go(func() error {
			errs[i] = visit(i, item)
			return nil
		})
	}
	_ = group.Wait()
	return errors.Join(errs...)
}

// interruptOr reports an interrupt once, in place of what it did to each host.
func interruptOr(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
