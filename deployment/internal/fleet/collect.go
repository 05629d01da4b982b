package fleet

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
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
	recorder, unsent, late := f.job.Recorder, 0, 0
	fetched, discard := f.prefetch()
	defer discard()
	for i, m := range f.members {
		f.report()
		err := fetched[i](func(in io.Reader) error {
			if m.isReplica() {
				return trail.Replay(in, recorder.Replica(m.id(), f.honest(m.id())))
			}
			return analysis.ReadSamples(in, recorder.Sample)
		})
		if m.isReplica() {
			recorder.Usage(m.id(), m.usage.CPU, m.usage.PeakRSS)
		}
		unsent, late = unsent+m.counts.Unsent, late+m.counts.Late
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
	if late > 0 {
		f.job.Log.Warn().Msgf("the load generator fell behind: %d transactions were never sent, and count as refused", late)
	}
	if unsent > late {
		f.job.Log.Info().Msgf("%d transactions were refused as busy by the client, since earlier ones still waited for room", unsent-late)
	}
	return first
}

// fetch passes a file to use.
type fetch func(use func(io.Reader) error) error

// prefetch returns a way to read each member's trail or samples. Where there are several hosts, the files
// come side by side into a temporary folder, since one long link at a time would keep rented machines waiting.
func (f *fleet) prefetch() (fetched []fetch, discard func()) {
	dir := ""
	if countOn(f.plan.Loaders[0], f.plan.Replicas) < len(f.plan.Replicas) {
		dir, _ = os.MkdirTemp("", "orthrus-trails-") // without one, files are read in place
	}
	var copying sync.WaitGroup
	slots := make(chan struct{}, transfers)
	for _, m := range f.members {
		suffix := control.SamplesSuffix
		if m.isReplica() {
			suffix = control.TrailSuffix
		}
		if dir == "" {
			fetched = append(fetched, func(use func(io.Reader) error) error { return m.read(suffix, use) })
			continue
		}
		path, copied := filepath.Join(dir, m.setup.Name+suffix), make(chan error, 1)
		copying.Go(func() {
			slots <- struct{}{}
			copied <- m.read(suffix, func(in io.Reader) error { return save(path, in) })
			<-slots
		})
		fetched = append(fetched, func(use func(io.Reader) error) error {
			failure := <-copied
			file, err := os.Open(path) // what came before a failure is as good as the trail of a killed replica
			if err == nil {
				err = errors.Join(use(file), file.Close(), os.Remove(path))
			}
			return cmp.Or(failure, err)
		})
	}
	return fetched, func() {
		copying.Wait()
		_ = os.RemoveAll(dir)
	}
}

func save(path string, in io.Reader) error {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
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
		return save(filepath.Join(dir, m.setup.Name+suffix), in)
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
