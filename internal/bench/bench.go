// Package bench measures a local cluster against what the machine could do at best. Every figure comes from
// ordinary audited runs of the local driver.
package bench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/local"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
)

// bench is one invocation.
type bench struct {
	Options
	workload *workload.Workload
	report   *Report
	dir      string
	runs     int
	// saturating remembers the offered rates that searches found, and peaks what was confirmed at them.
	saturating, peaks map[variant]float64
	// driver carries out a job. Tests replace it.
	driver func(watch func(local.Usage)) deployment.Driver
}

// variant is a protocol under one setting of signatures.
type variant struct{ protocol, signatures string }

// Run takes the measures. After an error, the report holds what was measured until then.
func Run(ctx context.Context, options Options) (*Report, error) {
	return run(ctx, options, func(watch func(local.Usage)) deployment.Driver { return local.Driver{Watch: watch} })
}

func run(ctx context.Context, options Options, driver func(func(local.Usage)) deployment.Driver) (_ *Report, err error) {
	b := &bench{Options: options, dir: options.Out, driver: driver, saturating: map[variant]float64{}, peaks: map[variant]float64{}}
	b.report = &Report{
		Format:       reportFormat,
		Cores:        runtime.GOMAXPROCS(0),
		Replicas:     b.Base.Settings.Replicas,
		PayloadBytes: b.Base.Workload.PayloadBytes,
		Protocols:    b.Protocols,
	}
	if b.workload, err = workload.Load(b.Base.WorkloadSpec(), nil); err != nil {
		return b.report, err
	}
	if b.dir == "" {
		if b.dir, err = os.MkdirTemp("", "orthrus-bench-"); err != nil {
			return b.report, err
		}
		defer func() { _ = os.RemoveAll(b.dir) }()
	}
	for _, m := range measures {
		if !b.wants(m) {
			continue
		}
		rounds := b.Repeat
		if m.long {
			rounds = 1
		}
		// Protocols take turns, so that a drift in the machine's speed touches all alike.
		for range rounds {
			for _, protocol := range b.Protocols {
				if err := m.take(b, ctx, protocol); err != nil {
					return b.report, fmt.Errorf("%s, %s: %w", m.name, protocol, err)
				}
			}
		}
	}
	return b.report, nil
}

// at returns the base run for a protocol and a rate, signed beforehand.
func (b *bench) at(protocol string, rate float64) config.Run {
	r := b.Base
	r.Settings.Protocol, r.Rate, r.Presign = protocol, rate, true
	r.Warmup = r.Duration * 3 / 10
	return r
}

// execute carries out one run. A run that does not pass its audit is an error: its figures would mean nothing.
func (b *bench) execute(ctx context.Context, what string, r config.Run, watch func(local.Usage)) (*analysis.Result, error) {
	b.runs++
	info := deployment.Info(r)
	info.Dir = fmt.Sprintf("%03d-%s-%s", b.runs, what, r.Settings.Protocol)
	job := deployment.Job{Run: r, Workload: b.workload, Dir: filepath.Join(b.dir, info.Dir), Recorder: analysis.NewRecorder(info)}
	if err := os.MkdirAll(job.Dir, 0o755); err != nil {
		return nil, err
	}
	// What earlier runs left in this process would be collected during this one, on its cores.
	runtime.GC()
	if err := b.driver(watch).Run(ctx, job); err != nil {
		return nil, err
	}
	result := job.Recorder.Finish()
	fmt.Fprintf(cmp.Or(b.Progress, io.Discard), "%-10s %-8s offered %7.0f tx/s, confirmed %7.0f, refused %d, unconfirmed %d, median %.1f ms\n",
		what, r.Settings.Protocol, r.Rate, result.ThroughputTPS, result.Refused, result.Unconfirmed, result.Latency.All.P50)
	if b.Out != "" {
		if err := result.Save(job.Dir); err != nil {
			return nil, err
		}
	}
	if idle := r.Rate == 0 && result.Verdict == analysis.NoProgress; result.Verdict != analysis.Pass && !idle {
		return nil, fmt.Errorf("the verdict is %s: %s", result.Verdict, strings.Join(result.Findings, "; "))
	}
	return result, nil
}
