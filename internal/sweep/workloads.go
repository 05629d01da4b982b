package sweep

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
)

// keptWorkloads bounds memory: a trace can take hundreds of megabytes.
const keptWorkloads = 2

// Workloads loads workloads, and keeps the last few. It is safe for concurrent use.
type Workloads struct {
	// Warn gets each warning about a file once.
	Warn func(string)

	mu     sync.Mutex
	recent []loaded
	warned map[string]bool
}

type loaded struct {
	spec workload.Spec
	load *workload.Workload
}

// Check reads each of the points' files, so that a bad one is refused before anything starts.
func (w *Workloads) Check(points []config.Point) error {
	checked := map[[2]string]bool{{}: true}
	for _, p := range points {
		spec := p.Run.Workload
		if files := [2]string{spec.File, spec.Balances}; !checked[files] {
			checked[files] = true
			if _, err := w.Load(spec); err != nil {
				return err
			}
		}
	}
	return nil
}

// Load is workload.Load.
func (w *Workloads) Load(spec workload.Spec) (*workload.Workload, error) {
	if spec.Assign != workload.AssignBalanced {
		spec.Instances = 0 // it has no effect, so one workload serves every cluster size
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if i := slices.IndexFunc(w.recent, func(l loaded) bool { return l.spec == spec }); i >= 0 {
		return w.recent[i].load, nil
	}
	if w.warned == nil {
		w.warned = map[string]bool{}
	}
	w.recent = slices.Delete(w.recent, 0, max(0, len(w.recent)+1-keptWorkloads))
	load, err := workload.Load(spec, func(warning string) {
		if !w.warned[warning] && w.Warn != nil {
			w.Warn(warning)
		}
		w.warned[warning] = true
	})
	if err == nil {
		w.recent = append(w.recent, loaded{spec, load})
	}
	return load, err
}

// stamp changes when a workload's files do, so that a resumed sweep does not mix two traces.
func stamp(spec workload.Spec) string {
	if spec.File == "" && spec.Balances == "" {
		return ""
	}
	digest := sha256.New()
	for _, root := range []string{spec.File, spec.Balances} {
		// A file that cannot be read is Load's to report.
		_ = filepath.Walk(root, func(_ string, info fs.FileInfo, err error) error {
			if err == nil && info.Mode().IsRegular() {
				fmt.Fprintln(digest, info.Size(), info.ModTime().UnixNano())
			}
			return nil
		})
	}
	return fmt.Sprintf("-%x", digest.Sum(nil)[:4])
}
