package analysis

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/textfile"
)

const (
	maxStoredBytes = 256 << 20
	maxFolderDepth = 3 // how far below a results folder runs are looked for
)

// LoadRun reads one run's folder. When the run was never saved there, the
// error is fs.ErrNotExist. A run that was cut short has Incomplete set.
func LoadRun(dir string) (*Result, error) {
	path := filepath.Join(dir, resultFile)
	stored := storedResult{Result: &Result{path: dir}}
	if err := readStored(path, resultFormat, &stored); err != nil {
		return nil, err
	}
	return stored.Result, errors.Wrap(stored.validate(), path)
}

// Load reads the runs in results folders or run folders, each run once: first
// those that a summary.json lists, then any others below. A listed run whose
// folder is gone comes without histograms and series.
func Load(dirs ...string) ([]*Result, error) {
	l := loader{seen: map[string]bool{}}
	for _, dir := range dirs {
		info, err := os.Stat(dir)
		if err != nil {
			return nil, errors.Wrap(err, "read results")
		}
		if !info.IsDir() {
			if name := info.Name(); name != summaryFile && name != resultFile {
				return nil, errors.Errorf("%s is not a results folder", dir)
			}
			dir = filepath.Dir(dir)
		}
		before := l.found
		if err := l.folder(dir, 0); err != nil {
			return nil, err
		}
		if l.found == before {
			return nil, errors.Errorf("no runs in %s: expected a %s, or folders with a %s", dir, summaryFile, resultFile)
		}
	}
	return l.results, nil
}

type loader struct {
	results []*Result
	seen    map[string]bool
	found   int
}

func (l *loader) folder(dir string, depth int) error {
	var stored storedSummary
	path := filepath.Join(dir, summaryFile)
	if err := readStored(path, summaryFormat, &stored); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for i, summary := range stored.Runs {
		if err := summary.validate(); err != nil {
			return errors.Wrapf(err, "%s: run %d", path, i+1)
		}
		if err := l.run(filepath.Join(dir, filepath.FromSlash(summary.Dir)), &summary); err != nil {
			return err
		}
	}
	if err := l.run(dir, nil); err != nil || depth == maxFolderDepth {
		return err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return errors.Wrap(err, "read results")
	}
	for _, entry := range entries {
		if entry.IsDir() {
			if err := l.folder(filepath.Join(dir, entry.Name()), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// run adds the run in dir, or else the one that a summary listed there.
func (l *loader) run(dir string, listed *Summary) error {
	key := absolute(dir)
	if listed != nil && listed.Dir == "" {
		l.found++
		l.results = append(l.results, &Result{Summary: *listed})
		return nil
	}
	if !l.seen[key] {
		result, err := LoadRun(dir)
		switch {
		case errors.Is(err, fs.ErrNotExist) && listed == nil:
			return nil
		case errors.Is(err, fs.ErrNotExist):
			result = &Result{Summary: *listed, path: dir}
		case err != nil:
			return err
		}
		l.seen[key] = true
		l.results = append(l.results, result)
	}
	l.found++
	return nil
}

func readStored[T storedResult | storedSummary](path, format string, into *T) error {
	if _, err := os.Stat(path); err != nil {
		return errors.WithStack(err)
	}
	data, err := textfile.ReadAll(path, maxStoredBytes)
	if err != nil {
		return err
	}
	return errors.Wrap(decodeStored(data, format, into), path)
}

func decodeStored[T storedResult | storedSummary](data []byte, format string, into *T) error {
	var head struct{ Format string }
	if err := json.Unmarshal(data, &head); err != nil {
		return errors.Wrapf(err, "not an %s file", format)
	}
	if head.Format != format {
		return errors.Errorf("the format is %q, and this version reads %q", head.Format, format)
	}
	return errors.WithStack(json.Unmarshal(data, into))
}

func (s *Summary) validate() error {
	switch {
	case s.Protocol == "":
		return errors.New("the run names no protocol")
	case s.Verdict != Pass && s.Verdict != NoProgress && s.Verdict != Diverged:
		return errors.Errorf("unknown verdict %q", s.Verdict)
	}
	return nil
}
