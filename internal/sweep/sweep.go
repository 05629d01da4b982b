// Package sweep carries out the points of an experiment, and keeps their results in a folder.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// Sweep is a set of points and the means to run them.
type Sweep struct {
	Points []config.Point
	Folder *Folder
	// Drivers has a driver for each value of Run.On among the points.
	Drivers   map[string]deployment.Driver
	Workloads *Workloads
	// Jobs is how many simulated points run at once. Others always have the machine to themselves.
	Jobs int
	// Stderr takes progress and logs.
	Stderr io.Writer

	progress *progress
	mu       sync.Mutex
	results  [][]*analysis.Result // by point
	failures []error
}

// Run returns the results in the order of the points, those of an earlier attempt included.
// When it is cancelled, or a run fails, it still returns all that was measured.
func (s *Sweep) Run(ctx context.Context) ([]*analysis.Result, error) {
	s.results = make([][]*analysis.Result, len(s.Points))
	s.progress = newProgress(s.Stderr, s.Points)
	defer s.progress.close()

	var simulated, measured []int
	for i, p := range s.Points {
		if p.Run.On == config.Simulator {
			simulated = append(simulated, i)
		} else {
			measured = append(measured, i)
		}
	}
	// The dearest go first, so that no core idles at the end while another starts a long run.
	slices.SortStableFunc(simulated, func(a, b int) int { return cmp.Compare(cost(s.Points[b]), cost(s.Points[a])) })
	var workers errgroup.Group
	workers.SetLimit(max(1, s.Jobs))
	for _, i := range simulated {
		workers.Go(func() error { return s.runPoint(ctx, i) })
	}
	_ = workers.Wait() // s.failures has every error
	for _, i := range measured {
		// What keeps one cluster from starting will keep the next, and remote hosts cost money.
		if s.runPoint(ctx, i) != nil {
			break
		}
	}
	return slices.Concat(s.results...), errors.Join(s.failures...)
}

func (s *Sweep) runPoint(ctx context.Context, i int) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	m := measurement{sweep: s, point: s.Points[i], task: s.progress.start(i)}
	err := m.take(ctx)
	m.task.finish()

	s.mu.Lock()
	defer s.mu.Unlock()
	s.results[i] = m.results
	if m.ran && len(m.results) > 0 {
		// Whatever ends the process now, the summary is true so far.
		err = errors.Join(err, s.Folder.summarize(slices.Concat(s.results...)))
	}
	if err != nil && !errors.Is(err, context.Canceled) {
		s.failures = append(s.failures, fmt.Errorf("%s: %w", Describe(m.point), err))
	}
	return err
}
