// Package deployment runs experiments. A Driver decides where a run happens.
package deployment

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/analysis"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
)

// Job is one run, ready to start.
type Job struct {
	Run      config.Run
	Workload *workload.Workload
	// Dir is the run's result folder. It exists.
	Dir string
	// Recorder takes all that is measured. It is not safe for concurrent use.
	Recorder *analysis.Recorder
	// Progress may be nil; drivers call Report.
	Progress func(Progress)
	Log      zerolog.Logger
}

// Progress says how far a run has come.
type Progress struct {
	// Phase is a word for the user, such as "starting", "load" or "drain".
	Phase string
	// Elapsed is the run's own time since the load began: virtual in the simulator.
	Elapsed time.Duration
	// Submitted and Confirmed count transactions so far.
	Submitted, Confirmed int
}

// Report passes progress on, if anyone listens.
func (j Job) Report(p Progress) {
	if j.Progress != nil {
		j.Progress(p)
	}
}

// Driver carries out runs. One that is also an io.Closer is closed after the sweep.
type Driver interface {
	// Run feeds the job's recorder. When it is cancelled or fails, it keeps what
	// was measured and leaves nothing running.
	Run(context.Context, Job) error
}
