// Package local runs an experiment on this machine: a process for each replica and one for the load, on loopback.
//
// The processes are copies of the running binary, so they have its orderers and contracts. A binary that calls
// cli.Main needs nothing more. Any other, such as a test binary, calls ServeAgent first.
package local

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/deployment"
	"github.com/orthrus-bft/orthrus/deployment/internal/fleet"
	"github.com/orthrus-bft/orthrus/internal/agent"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
)

// childVariable is set in the processes that a Driver starts.
const childVariable = "ORTHRUS_AGENT"

// Driver runs jobs on this machine. The zero value is ready to use.
type Driver struct {
	// Watch, if set, hears from each running replica twice a second. It must not block.
	Watch func(Usage)
}

// Usage is what one replica's process has done and used so far.
type Usage struct {
	Replica, PID int
	// At and CPU count from the start of the load.
	At, CPU time.Duration
	// RSSBytes is the process's resident memory.
	RSSBytes uint64
	// Checkpoint is the replica's latest, and Settled counts the transactions that this process has settled.
	Checkpoint, Settled uint64
}

// Run implements deployment.Driver. Trails and disk stores live in a folder under os.TempDir until it returns.
func (d Driver) Run(ctx context.Context, job deployment.Job) error {
	if os.Getenv(childVariable) != "" {
		// A test binary ignores its arguments, and would start copies of itself without end.
		return errors.New("this process was started as an agent: call local.ServeAgent first, in main or TestMain")
	}
	binary, err := executable()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "orthrus-run-")
	if err != nil {
		return errors.Wrap(err, "making the run's working folder")
	}
	defer func() { _ = os.RemoveAll(dir) }()

	replicas := max(0, job.Run.Settings.Replicas)
	plan := fleet.Plan{
		Replicas:     slices.Repeat([]fleet.Host{host{dir, binary, shareOf(replicas)}}, replicas),
		Loaders:      []fleet.Host{host{dir, binary, shareOf(2)}}, // signing may take half the machine
		EmulateDelay: true,
		FirstPort:    job.Run.FirstPort,
	}
	if d.Watch != nil {
		plan.Watch = func(replica int, at time.Duration, u control.Usage) {
			d.Watch(Usage{Replica: replica, PID: u.PID, At: at, CPU: u.CPU, RSSBytes: u.RSS, Checkpoint: u.Checkpoint, Settled: u.Settled})
		}
	}
	return fleet.Run(ctx, job, plan)
}

// ServeAgent returns at once, unless this process was started as a replica or a load generator.
// Then it plays that part and exits.
func ServeAgent() {
	if len(os.Args) != 3 || os.Args[1] != control.Verb {
		return
	}
	if err := agent.Serve(context.Background(), os.Args[2], os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// executable finds the running binary. Linux can name it even after a rebuild has replaced its file,
// so that all runs of a sweep use one build.
func executable() (string, error) {
	own := fmt.Sprintf("/proc/%d/exe", os.Getpid())
	if _, err := os.Stat(own); err == nil {
		return own, nil
	}
	path, err := os.Executable()
	return path, errors.Wrap(err, "finding this binary")
}
