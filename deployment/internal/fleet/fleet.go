package fleet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

const (
	progressPeriod = 250 * time.Millisecond
	// bindTimeout bounds a replica's start. A load generator has none: signing beforehand may take long.
	bindTimeout = 5 * time.Minute
	// slack is added to the agents' own time limits, so that their more exact errors come first.
	slack = 5 * time.Second
	// killTimeout bounds the wait for a killed process, whose host may be gone.
	killTimeout = 15 * time.Second
)

// fleet is the coordinator of one run. All of it happens on one goroutine.
type fleet struct {
	job        deployment.Job
	plan       Plan
	protocol   orderer.Protocol
	cluster    cluster.Description
	identities []cluster.Identity

	members []*member // in the order of their starts
	news    chan news
	phase   string
	// origin is when the run's clock reads 0. On that clock, the load should start at planned, and does at begin.
	origin         time.Time
	planned, begin time.Duration
	outages        []outage
}

// Run carries out a job and feeds its recorder. However it ends, it keeps what was measured and leaves no process.
func Run(ctx context.Context, job deployment.Job, plan Plan) error {
	f, err := newFleet(job, plan)
	if err != nil {
		return err
	}
	if err = f.ship(ctx); err == nil {
		err = f.start(ctx)
	}
	if err == nil {
		f.phase = "load"
		err = f.await(ctx, f.begin-f.now()+job.Run.Duration+job.Run.Drain+control.StopTimeout, "finish", isLoader, hasExited)
	}
	if err == nil {
		err = f.settle(ctx)
	}
	err = errors.Join(err, f.stop())
	if f.begin > 0 {
		err = errors.Join(err, f.collect())
	}
	f.keepLogs()
	return err
}

// start returns once the load has been set to begin.
func (f *fleet) start(ctx context.Context) error {
	for id := range f.plan.Replicas {
		f.launch(f.newReplica(id, 0, f.firstPorts(id)))
	}
	for _, loader := range f.newLoaders() {
		f.launch(loader)
	}
	isPrepared := func(m *member) bool { return m.prepared }
	if err := f.await(ctx, bindTimeout, "start", (*member).isReplica, isPrepared); err != nil {
		return err
	}
	if f.job.Run.Presign {
		f.phase = "signing"
	}
	if err := f.await(ctx, 0, "start", isLoader, isPrepared); err != nil {
		return err
	}

	f.phase = "connecting"
	f.publishAddresses()
	// Replicas connect before the origin and start together at it; clients then have a moment to follow.
	longest := f.longestDelay()
	f.origin = time.Now().Add(200*time.Millisecond + 6*longest + time.Duration(len(f.plan.Replicas))*20*time.Millisecond)
	f.planned = 200*time.Millisecond + 4*longest
	for _, m := range f.members {
		f.join(m)
	}
	if err := f.await(ctx, control.ConnectTimeout+slack, "connect to every replica", anyMember, func(m *member) bool { return m.ready }); err != nil {
		return err
	}

	f.begin = max(f.planned, f.now()+20*time.Millisecond+longest)
	f.job.Recorder.LoadStarted(f.begin)
	f.planOutages()
	for _, m := range f.members {
		m.order(control.Command{Begin: &f.begin})
	}
	return nil
}

func (f *fleet) launch(m *member) {
	f.members = append(f.members, m)
	m.launch(f.news)
}

func (f *fleet) join(m *member) {
	origin := f.origin.Add(f.plan.ClockOffsets[m.host.Name()])
	m.order(control.Command{Join: &control.Join{Cluster: f.cluster, Origin: origin, FaultsFrom: f.planned}})
}

// settle gives the replicas that were not among the first f+1 a moment to finish too.
func (f *fleet) settle(ctx context.Context) error {
	until := f.now() + 200*time.Millisecond + 4*f.longestDelay()
	return f.await(ctx, 0, "", anyMember, func(*member) bool { return f.now() >= until })
}

// stop ends every process: the load first, so that no receipt comes from after a replica's trail has ended.
func (f *fleet) stop() (failures error) {
	f.phase, f.outages = "stopping", nil
	// wait goes on past each member's death, and reports whether all have ended.
	wait := func(limit time.Duration, among func(*member) bool) error {
		for deadline := time.Now().Add(limit); ; {
			err := f.await(context.Background(), max(1, time.Until(deadline)), "stop", among, hasExited)
			if err == nil || errors.Is(err, errLate) {
				return err
			}
			if failures == nil {
				failures = err
			}
		}
	}
	for _, among := range []func(*member) bool{isLoader, (*member).isReplica} {
		for _, m := range f.members {
			if among(m) {
				m.stop()
			}
		}
		if late := wait(control.StopTimeout+slack, among); late != nil {
			for _, m := range f.members {
				if among(m) {
					m.crash()
				}
			}
			_ = wait(killTimeout, among)
			failures = errors.Join(failures, late)
		}
	}
	return failures
}

func anyMember(*member) bool   { return true }
func isLoader(m *member) bool  { return !m.isReplica() }
func hasExited(m *member) bool { return m.exited }

var errLate = errors.New("in time")

// await attends to the run until some members are all done, or one dies. A limit of 0 is none.
func (f *fleet) await(ctx context.Context, limit time.Duration, what string, among, done func(*member) bool) error {
	var late <-chan time.Time
	if limit > 0 {
		late = time.After(limit)
	}
	ticker := time.NewTicker(progressPeriod)
	defer ticker.Stop()
	behind := func(m *member) bool { return among(m) && !done(m) }
	for slices.ContainsFunc(f.members, behind) {
		select {
		case n := <-f.news:
			if err := f.hear(n); err != nil {
				return err
			}
		case <-f.nextOutage():
			f.applyOutage()
		case <-ticker.C:
			f.report()
		case <-late:
			return fmt.Errorf("%s did not %s %w", f.name(behind), what, errLate)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (f *fleet) hear(n news) error {
	switch m, e := n.from, n.event; {
	case e == nil:
		return m.ended(n.err)
	case e.Prepared != nil:
		m.prepared, m.ports = true, *e.Prepared
	case e.Ready:
		m.ready = true
	case e.Usage != nil && m.isReplica():
		m.usage = *e.Usage
		if f.plan.Watch != nil {
			f.plan.Watch(m.id(), f.now()-f.begin, m.usage)
		}
	case e.Counts != nil:
		m.counts = *e.Counts
	case e.Finished:
		m.finished = true
	}
	return nil
}

func (f *fleet) report() {
	p := deployment.Progress{Phase: f.phase}
	if f.begin > 0 {
		p.Elapsed = max(0, f.now()-f.begin)
	}
	if p.Phase == "load" && p.Elapsed > f.job.Run.Duration {
		p.Phase = "drain"
	}
	for _, m := range f.members {
		p.Submitted += m.counts.Submitted
		p.Confirmed += m.counts.Confirmed
	}
	f.job.Report(p)
}

// name lists the first few of some members.
func (f *fleet) name(which func(*member) bool) string {
	const most = 4
	var names []string
	for _, m := range f.members {
		if which(m) {
			names = append(names, m.String())
		}
	}
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(names, ", ")
}

func (f *fleet) now() time.Duration { return time.Since(f.origin) }
