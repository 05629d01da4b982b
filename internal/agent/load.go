package agent

import (
	"context"
	"errors"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/internal/heap"
	"github.com/orthrus-bft/orthrus/internal/load"
	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func (a *agent) playLoad(ctx context.Context) (err error) {
	defer heap.Tune(heap.Load)()
	w, err := workload.Load(a.Run.WorkloadSpec(), nil)
	if err != nil {
		return err
	}
	samples, finish, err := record(a.Name+control.SamplesSuffix, analysis.NewSampleWriter)
	if err != nil {
		return err
	}
	generator := load.New(ctx, load.Config{
		Workload:  w,
		ClusterID: a.Load.ClusterID,
		Clients:   a.Load.Clients,
		Parts:     a.Load.Parts,
		Rate:      a.Run.Rate,
		Duration:  a.Run.Duration,
		Drain:     a.Run.Drain,
		Sign:      a.Run.Settings.Signatures != settings.SignaturesOff,
		Presign:   a.Run.Presign,
		Sample:    samples.Write,
	})
	err = a.offer(ctx, generator)
	generator.Close()
	if failed := finish(); failed != nil {
		return failed
	}
	return err
}

func (a *agent) offer(ctx context.Context, generator *load.Generator) error {
	a.tell(control.Event{Prepared: &control.Ports{}})
	join, err := await(ctx, a.joins)
	if err != nil {
		return err
	}
	connecting, cancel := context.WithTimeout(ctx, control.ConnectTimeout)
	defer cancel()
	if err := generator.Connect(connecting, join.Cluster, join.Origin); errors.Is(err, context.Canceled) {
		return errStopped
	} else if err != nil {
		return err
	}
	a.tell(control.Event{Ready: true})
	begin, err := await(ctx, a.begins)
	if err != nil {
		return err
	}
	session.Sleep(ctx, begin-time.Since(join.Origin))
	defer a.profile(ctx, join.Origin.Add(begin))()
	defer every(reportPeriod, func() {
		counts := generator.Counts()
		a.tell(control.Event{Counts: &counts})
	})()
	generator.Run(ctx, begin)
	return nil
}
