package aws

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/ssh"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// Driver starts machines at a sweep's first run, runs over SSH on them, and
// terminates them at Close or as soon as a run fails.
type Driver struct {
	points  []config.Point
	confirm func(Plan) error
	log     zerolog.Logger
	connect func(context.Context, zerolog.Logger) (*Account, error)

	account *Account
	// agreed holds the clusters that the user said yes to, smallest first, each with the time that it has left.
	agreed []cluster
	// current is nil, or the launch of agreed[currentIndex].
	current      *launch
	currentIndex int
	overSSH      ssh.Driver
	// failure ends the sweep: renting machines again after one was not agreed to.
	failure error
}

// NewDriver returns a driver for the points of one sweep. It calls confirm
// once, before it spends anything, and goes on only if that returns nil.
func NewDriver(points []config.Point, confirm func(Plan) error, log zerolog.Logger) *Driver {
	return &Driver{points: points, confirm: confirm, log: log, connect: Connect}
}

// Run implements deployment.Driver.
func (d *Driver) Run(ctx context.Context, job deployment.Job) error {
	if d.failure != nil {
		return fmt.Errorf("no machines are started again after an earlier failure: %w", d.failure)
	}
	err := d.provide(ctx, job)
	if err == nil {
		job.Run.Hosts = d.current.hostsPath()
		if err = d.overSSH.Run(ctx, job); err != nil && ctx.Err() == nil {
			err = errors.Join(err, d.current.lostInstances(ctx))
		}
	}
	if err != nil {
		d.failure = err
		return errors.Join(err, d.Close())
	}
	return nil
}

// provide makes d.current a cluster that can carry the job.
func (d *Driver) provide(ctx context.Context, job deployment.Job) error {
	needed, err := clusterFor(job.Run)
	if err != nil {
		return err
	}
	if d.account == nil {
		if err := d.agree(ctx); err != nil {
			return err
		}
	}
	i := slices.IndexFunc(d.agreed, func(c cluster) bool { return c.sameKind(needed) && c.replicas >= needed.replicas })
	if i < 0 {
		return errors.New("this run needs machines that the plan does not have")
	}
	if i != d.currentIndex {
		if err := d.Close(); err != nil {
			return err
		}
	}
	left := d.agreed[i].timeLimit
	if d.current != nil {
		left = time.Until(d.current.expires)
	}
	if left < job.Run.Duration+runOverhead {
		return fmt.Errorf("the machines' time limit passes in %v, before this run would end; raise aws_time_limit", left.Round(time.Second))
	}
	if d.current == nil {
		job.Report(deployment.Progress{Phase: "starting machines"})
		d.currentIndex = i
		d.current, err = d.account.up(ctx, d.agreed[i])
	}
	return err
}

func (d *Driver) agree(ctx context.Context) error {
	plan, err := NewPlan(d.points)
	if err != nil {
		return err
	}
	if err := d.confirm(plan); err != nil {
		return err
	}
	d.agreed = slices.SortedStableFunc(slices.Values(plan.clusters), func(a, b cluster) int { return a.replicas - b.replicas })
	d.account, err = d.connect(ctx, d.log)
	return err
}

// Close terminates the machines, and waits until they are gone.
func (d *Driver) Close() error {
	l := d.current
	if l == nil {
		return nil
	}
	d.current = nil
	d.agreed[d.currentIndex].timeLimit = time.Until(l.expires)
	_ = d.overSSH.Close() // whatever it leaves goes with the machines
	d.log.Info().Msgf("terminating %d instances", l.machines())
	return l.down()
}

// lostInstances names the instances that EC2 has ended, as it does when it takes spot capacity back.
func (l *launch) lostInstances(ctx context.Context) error {
	var lost []error
	for _, s := range l.sites {
		found, _ := s.instances(ctx, l.own()) // this only adds detail to a failure
		for _, i := range found {
			if ending(i) {
				lost = append(lost, s.lost(i))
			}
		}
	}
	return errors.Join(lost...)
}
