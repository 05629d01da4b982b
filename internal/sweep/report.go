package sweep

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/report"
)

// withEarlier adds the folder's other runs to those of this sweep.
func (f *Folder) withEarlier(results []*analysis.Result) []*analysis.Result {
	f.mu.Lock()
	defer f.mu.Unlock()
	others := slices.DeleteFunc(slices.Clone(f.earlier), func(r *analysis.Result) bool { return slices.Contains(results, r) })
	return append(others, results...)
}

func (f *Folder) summarize(results []*analysis.Result) error {
	return analysis.WriteSummary(f.Dir, Headline(f.withEarlier(results)))
}

// Report writes the summary, figures and report of all that the folder holds.
func (f *Folder) Report(results []*analysis.Result) error {
	return WriteReport(f.Dir, f.withEarlier(results))
}

// WriteReport draws results into dir. The figures show the probes of a search; the summary lists only its result.
func WriteReport(dir string, results []*analysis.Result) error {
	return errors.Join(report.Write(dir, results), analysis.WriteSummary(dir, Headline(results)))
}

// Headline leaves out the probes of searches, except those that diverged. With nothing else to show, it keeps them.
func Headline(results []*analysis.Result) []*analysis.Result {
	kept := slices.DeleteFunc(slices.Clone(results), func(r *analysis.Result) bool { return r.Probe && r.Verdict != analysis.Diverged })
	if len(kept) == 0 {
		return results
	}
	return kept
}

// CheckReportFolder makes dir if need be, and refuses it if it holds runs but is none of the sources.
func CheckReportFolder(dir string, sources []string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot make the report's folder: %w", err)
	}
	isDir := func(source string) bool {
		a, errA := os.Stat(dir)
		b, errB := os.Stat(source)
		return errA == nil && errB == nil && os.SameFile(a, b)
	}
	if len(runFolders(dir, versionFile)) > 0 && !slices.ContainsFunc(sources, isDir) {
		return fmt.Errorf("%s holds runs of its own: list it too, to merge them, or name another folder", dir)
	}
	return nil
}
