// Package fleet runs a job on real processes: one for each replica, and some that send load. It knows
// hosts only through Host, so the local and SSH drivers share it.
package fleet

import (
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
)

// Host is a machine with a private folder for one run and a copy of this binary. It is used concurrently.
type Host interface {
	// Name identifies the host, in messages and in Plan.ClockOffsets. Hosts with one name share one folder.
	Name() string
	// Address is where peers and clients reach the host, without a port.
	Address() string
	// ListenAddress is what its replicas bind, without a port.
	ListenAddress() string
	// Put writes a file of the run folder. Names are plain: they hold no folder.
	Put(ctx context.Context, name string, content io.Reader, mode fs.FileMode) error
	// Get reads a file of the run folder. The error for a missing one matches fs.ErrNotExist.
	Get(ctx context.Context, name string) (io.ReadCloser, error)
	// Start runs this binary in the run folder. The context bounds the start, not the process.
	Start(ctx context.Context, args ...string) (Process, error)
}

// Process is a running agent. It exits when its standard input closes.
type Process interface {
	Stdin() io.WriteCloser
	// Stdout ends when the process does, or when its host is lost.
	Stdout() io.Reader
	// Kill ends the process at once. It may be called more than once, and after the process has ended.
	Kill() error
	// Wait is called once, after Stdout has ended. Its error includes the tail of standard error.
	Wait() error
}

// Plan says where a job runs.
type Plan struct {
	// Replicas has a host for each replica. A host may repeat.
	Replicas []Host
	// Loaders has a host for each process that sends load.
	Loaders []Host
	// EmulateDelay adds the delays of the run's network to the links. The bandwidth cap applies either way.
	EmulateDelay bool
	// ClockOffsets gives, by name, how far each host's clock is ahead of this machine's.
	ClockOffsets map[string]time.Duration
	// FirstPort is the first port of each host, whose replicas take consecutive ones. With 0, any free ones do.
	FirstPort int
	// Watch, if set, hears from each replica twice a second, with the time since the load began.
	Watch func(replica int, at time.Duration, usage control.Usage)
}
