//go:build linux

package aws

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
	"github.com/orthrus-bft/orthrus/internal/sweep"
)

// watched is a driver whose progress a test can react to.
type watched struct {
	*Driver
	watch func(deployment.Progress)
}

func (w watched) Run(ctx context.Context, job deployment.Job) error {
	job.Progress = w.watch
	return w.Driver.Run(ctx, job)
}

// sweep runs an experiment as the command line does, and counts the questions that it asks.
func (s *standIn) sweep(watch func(deployment.Progress), settings ...string) (results []*analysis.Result, asked int, err error) {
	t := s.t
	sshtest.SkipIfShort(t)
	all, account := points(t, append(settings, "rate=200", "accounts=200")...), s.account()
	driver := NewDriver(all, func(Plan) error { asked++; return nil }, zerolog.Nop())
	driver.connect = func(context.Context, zerolog.Logger) (*Account, error) { return account, nil }
	folder, err := sweep.OpenFolder(t.TempDir(), false)
	must(t, err)
	results, err = (&sweep.Sweep{
		Points: all, Folder: folder, Drivers: map[string]deployment.Driver{"aws": watched{driver, watch}},
		Workloads: &sweep.Workloads{Warn: func(string) {}}, Stderr: io.Discard,
	}).Run(t.Context())
	return results, asked, errors.Join(err, driver.Close())
}

func TestSweepAsksOnceAndRunsOnEachCluster(t *testing.T) {
	s := newStandIn(t)
	results, asked, err := s.sweep(nil, "network=lan", "aws_loaders=0,1", "protocol=orthrus,iss", "duration=1s")
	must(t, err)
	if len(results) != 4 || asked != 1 || len(s.launches) != 2 {
		t.Errorf("%d results, %d questions and %d launches, want 4, 1 and 2", len(results), asked, len(s.launches))
	}
	for _, r := range results {
		if !r.OK() || r.Committed == 0 || r.On != "aws" {
			t.Errorf("%+v", r.Summary)
		}
	}
	s.wantNothingLeft()
}

func TestSpotInstanceThatIsTakenBackMidRun(t *testing.T) {
	s := newStandIn(t)
	var taken *resource
	results, _, err := s.sweep(func(p deployment.Progress) {
		if p.Confirmed > 100 && taken == nil {
			taken = s.alive("i-")[0]
			s.mu.Lock()
			defer s.mu.Unlock()
			taken.shutDown("Server.SpotInstanceTermination")
		}
	}, "aws_spot=true", "duration=5m", "warmup=0s")
	if taken == nil {
		t.Fatalf("the load never began: %v", err)
	}
	sshtest.FailsWith(t, err, taken.id, "Server.SpotInstanceTermination")
	if len(results) != 1 || results[0].Committed == 0 {
		t.Error("the results so far were not kept")
	}
	s.wantNothingLeft()
}

func TestRunThatOutlastsTheTimeLimitRentsNothing(t *testing.T) {
	s := newStandIn(t)
	_, _, err := s.sweep(nil, "aws_time_limit=10m", "duration=20m")
	sshtest.FailsWith(t, err, "raise aws_time_limit")
	if len(s.resources) > 0 {
		t.Errorf("%d resources were made", len(s.resources))
	}
}
