package fleet

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// fetchTimeout bounds the reading of one file. The run's context does not: a cancelled run keeps its results.
const fetchTimeout = 10 * time.Minute

// collect streams samples and trails into the recorder, and copies what else the run was asked to leave.
// A file that cannot be read does not keep the others from counting.
func (f *fleet) collect() (first error) {
	f.phase = "collecting"
	recorder, unsent := f.job.Recorder, 0
	for _, m := range f.members {
		f.report()
		var err error
		if m.isReplica() {
			recorder.Usage(m.id(), m.usage.CPU, m.usage.PeakRSS)
			observer := recorder.Replica(m.id(), f.honest(m.id()))
			err = m.read(control.TrailSuffix, func(in io.Reader) error { return trail.Replay(in, observer) })
		} else {
			unsent += m.counts.Unsent
			err = m.read(control.SamplesSuffix, func(in io.Reader) error { return analysis.ReadSamples(in, recorder.Sample) })
		}
		// A process that was ended while it started has written nothing.
		if errors.Is(err, fs.ErrNotExist) && !m.ready {
			err = nil
		}
		if err == nil && m.finished {
			err = f.copyExtras(m)
		}
		if first == nil {
			first = err
		}
	}
	if unsent > 0 {
		f.job.Log.Warn().Msgf("%d transactions were never sent and count as refused: the load generator fell behind, or too many were pending", unsent)
	}
	return first
}

func (f *fleet) copyExtras(m *member) (err error) {
	if m.isReplica() && m.setup.Replica.KeepLog {
		err = errors.Join(m.copyTo(f.job.Dir, control.KeptLogSuffix), m.copyTo(f.job.Dir, control.KeptResultSuffix))
	}
	if profiles := filepath.Join(f.job.Dir, "profiles"); m.setup.Profile {
		err = errors.Join(err, m.copyTo(profiles, control.CPUProfileSuffix), m.copyTo(profiles, control.HeapProfileSuffix))
	}
	return err
}

// keepLogs copies the logs that hold anything. They only help to explain a run, so a lost one is no error.
func (f *fleet) keepLogs() {
	var group errgroup.Group
	group.SetLimit(transfers)
	for _, m := range f.members {
		group.Go(func() error { return m.copyTo(filepath.Join(f.job.Dir, "logs"), control.LogSuffix) })
	}
	if err := group.Wait(); err != nil {
		f.job.Log.Debug().Err(err).Msg("a log was not copied")
	}
}

func (m *member) read(suffix string, use func(io.Reader) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	in, err := m.host.Get(ctx, m.setup.Name+suffix)
	if err == nil {
		err = use(in)
		_ = in.Close()
	}
	if err != nil {
		return fmt.Errorf("reading %s%s from %s: %w", m.setup.Name, suffix, m.host.Name(), err)
	}
	return nil
}

// copyTo copies one of the member's files, unless it is missing or empty.
func (m *member) copyTo(dir, suffix string) error {
	err := m.read(suffix, func(file io.Reader) error {
		in := bufio.NewReader(file)
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
		out, err := os.Create(filepath.Join(dir, m.setup.Name+suffix))
		if err != nil {
			return err
		}
		_, err = io.Copy(out, in)
		return errors.Join(err, out.Close())
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
