package sweep

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	pkgerrors "github.com/pkg/errors"
	"go.yaml.in/yaml/v3"

	"github.com/orthrus-bft/orthrus/analysis"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/internal/version"
)

// Names in a results folder.
const (
	configFile   = "config.yaml"
	versionFile  = "version.txt"
	probesFolder = "probes"
	defaultRoot  = "results"
)

// topFiles are what a report writes at the top of a results folder.
var topFiles = []string{"summary.json", "result-summary.csv", "report.html", "figures"}

// Folder is a results folder. It never writes over a finished run.
type Folder struct {
	// Dir is the folder's path.
	Dir string
	// ByExperiment gives each experiment a subfolder.
	ByExperiment bool

	mu      sync.Mutex
	earlier []*analysis.Result
}

// NewFolder makes a folder under results/, named for the time.
func NewFolder(now time.Time) (*Folder, error) {
	f := &Folder{Dir: defaultRoot}
	name, err := f.claim(now.Format("20060102-150405"))
	f.Dir = f.path(name)
	return f, err
}

// OpenFolder makes dir if need be. If it holds results, then resume decides between using them and an error.
func OpenFolder(dir string, resume bool) (*Folder, error) {
	f := &Folder{Dir: dir}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the results folder: %w", err)
	}
	if !holdsResults(dir) {
		return f, nil
	}
	if !resume {
		return nil, fmt.Errorf("%s already holds results: name another folder, or add --resume to keep them and run only what is missing", dir)
	}
	var err error
	if _, missing := os.Stat(f.path("summary.json")); missing == nil || len(runFolders(dir, "result.json")) > 0 {
		f.earlier, err = analysis.Load(dir)
	}
	// Deleting a run's folder is how to ask for it again, though the summary still lists it.
	f.earlier = slices.DeleteFunc(f.earlier, func(r *analysis.Result) bool {
		_, err := os.Stat(f.path(r.Dir))
		return errors.Is(err, fs.ErrNotExist)
	})
	return f, err
}

func holdsResults(dir string) bool {
	return len(runFolders(dir, versionFile)) > 0 || slices.ContainsFunc(topFiles, func(name string) bool {
		_, err := os.Lstat(filepath.Join(dir, name))
		return err == nil
	})
}

// runFolders finds the file of that name in each run's folder, as deep as this package puts them.
func runFolders(dir, file string) (found []string) {
	for _, pattern := range []string{"*", "*/*", "*/" + probesFolder + "/*"} {
		matches, _ := fs.Glob(os.DirFS(dir), path.Join(pattern, file)) // the pattern is valid
		for _, match := range matches {
			if _, err := os.Stat(filepath.Join(dir, path.Dir(match), configFile)); err == nil {
				found = append(found, match)
			}
		}
	}
	return found
}

// Earlier counts the finished runs that the folder held when it was opened.
func (f *Folder) Earlier() int {
	return len(slices.DeleteFunc(slices.Clone(f.earlier), func(r *analysis.Result) bool { return r.Incomplete != "" }))
}

// OtherBuild names a build, other than this one, that made one of the earlier runs, or returns "".
func (f *Folder) OtherBuild() string {
	for _, r := range f.earlier {
		text, err := os.ReadFile(filepath.Join(f.path(r.Dir), versionFile))
		if build := strings.TrimSpace(string(text)); err == nil && build != version.String() {
			return build
		}
	}
	return ""
}

func (f *Folder) path(name string) string { return filepath.Join(f.Dir, filepath.FromSlash(name)) }

// same reports whether an earlier result is of the run that info describes.
func same(earlier *analysis.Result, info analysis.RunInfo) bool {
	found := info.RateMax && !info.Probe // its rate is not known beforehand
	return earlier.Fingerprint == info.Fingerprint && earlier.Seed == info.Seed && earlier.Experiment == info.Experiment &&
		earlier.Purpose == info.Purpose && earlier.RateMax == info.RateMax && earlier.Probe == info.Probe &&
		(found || earlier.OfferedTPS == info.OfferedTPS)
}

// finished returns an earlier, whole result of the run, or nil.
func (f *Folder) finished(info analysis.RunInfo) *analysis.Result {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range f.earlier {
		if r.Incomplete == "" && same(r, info) {
			return r
		}
	}
	return nil
}

// begin makes a run's folder, with the config that runs it again, and returns its name.
// It replaces an earlier attempt at the same run that was cut short.
func (f *Folder) begin(name string, run config.Run, info analysis.RunInfo) (string, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if i := slices.IndexFunc(f.earlier, func(r *analysis.Result) bool { return same(r, info) }); i >= 0 {
		// The name comes from a file, so make sure that it is a run of this folder.
		if partial := f.earlier[i].Dir; slices.Contains(runFolders(f.Dir, versionFile), path.Join(partial, versionFile)) {
			if err := os.RemoveAll(f.path(partial)); err != nil {
				return "", pkgerrors.WithStack(err)
			}
		}
		f.earlier = slices.Delete(f.earlier, i, i+1)
	}
	text, err := yaml.Marshal(run)
	if err != nil {
		return "", err
	}
	if name, err = f.claim(f.placed(name, info)); err != nil {
		return "", err
	}
	return name, pkgerrors.WithStack(errors.Join(
		os.WriteFile(filepath.Join(f.path(name), configFile), text, 0o666),
		os.WriteFile(filepath.Join(f.path(name), versionFile), []byte(version.String()+"\n"), 0o666),
	))
}

// abandon takes back begin. The folder stays only if the driver left something in it, such as logs.
func (f *Folder) abandon(name string) {
	for _, file := range []string{configFile, versionFile, ""} {
		_ = os.Remove(filepath.Join(f.path(name), file))
	}
}

func (f *Folder) placed(name string, info analysis.RunInfo) string {
	if f.ByExperiment {
		return path.Join(info.Experiment, name)
	}
	return name
}

// claim makes a new subfolder. If the name is taken, it adds a number.
func (f *Folder) claim(name string) (string, error) {
	if err := os.MkdirAll(filepath.Dir(f.path(name)), 0o777); err != nil {
		return "", fmt.Errorf("cannot make the results folder: %w", err)
	}
	for candidate, n := name, 2; ; candidate, n = fmt.Sprintf("%s-%d", name, n), n+1 {
		if err := os.Mkdir(f.path(candidate), 0o777); !errors.Is(err, fs.ErrExist) {
			return candidate, pkgerrors.WithStack(err)
		}
	}
}

// promote turns a probe into the result of its search.
func (f *Folder) promote(probe *analysis.Result, name string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	name, err := f.claim(f.placed(name, probe.RunInfo))
	if err != nil {
		return err
	}
	if err := os.Remove(f.path(name)); err != nil {
		return pkgerrors.WithStack(err)
	}
	if err := os.Rename(f.path(probe.Dir), f.path(name)); err != nil {
		return pkgerrors.WithStack(err)
	}
	probe.Dir, probe.Probe = name, false
	return probe.Save(f.path(name))
}
