package analysis

import (
	"encoding/json"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/analysis/internal/output"
)

const (
	summaryFile   = "summary.json"
	summaryFormat = "orthrus-summary/1"
	resultFile    = "result.json"
	resultFormat  = "orthrus-result/1"
)

type storedResult struct {
	Format string `json:"format"`
	*Result
}

type storedSummary struct {
	Format  string         `json:"format"`
	Runs    []Summary      `json:"runs"`
	Repeats []repeatedRuns `json:"repeats,omitempty"`
}

type repeatedRuns struct {
	Dirs          []string `json:"dirs"`
	ThroughputTPS Estimate `json:"throughput_tps"`
	LatencyMS     Estimate `json:"latency_mean_ms"`
	LeftOut       int      `json:"left_out"`
}

// Save writes the run's own folder, dir. result.json comes last, so a folder
// that has one is whole.
func (r *Result) Save(dir string) error {
	data, err := json.Marshal(storedResult{resultFormat, r})
	if err != nil {
		return errors.Wrap(err, "encode result")
	}
	err = output.Write(dir,
		output.File{Name: "histogram.csv", Data: histogramCSV(r)},
		output.File{Name: "series.csv", Data: seriesCSV(r)},
		output.File{Name: resultFile, Data: append(data, '\n')})
	if err == nil {
		r.path = dir
	}
	return err
}

// WriteSummary writes summary.json and result-summary.csv into dir. A run that
// was loaded from elsewhere is listed with the path from dir to its folder.
func WriteSummary(dir string, results []*Result) error {
	results = SeenFrom(dir, results)
	stored := storedSummary{Format: summaryFormat, Runs: []Summary{}}
	for _, r := range results {
		stored.Runs = append(stored.Runs, r.Summary)
	}
	for _, runs := range Repeats(results) {
		if len(runs) < 2 {
			continue
		}
		entry := repeatedRuns{ThroughputTPS: Metric(Throughput).Over(runs), LatencyMS: Metric(MeanLatency).Over(runs)}
		entry.LeftOut, _ = LeftOut(runs)
		for _, r := range runs {
			entry.Dirs = append(entry.Dirs, r.Dir)
		}
		stored.Repeats = append(stored.Repeats, entry)
	}
	data, err := json.MarshalIndent(stored, "", "  ")
	if err != nil {
		return errors.Wrap(err, "encode summary")
	}
	return output.Write(dir,
		output.File{Name: summaryFile, Data: append(data, '\n')},
		output.File{Name: "result-summary.csv", Data: summaryCSV(results)})
}

// SeenFrom returns copies of results in which Dir is the path from dir to the
// folder where each was saved or loaded.
func SeenFrom(dir string, results []*Result) []*Result {
	copies := make([]*Result, len(results))
	for i, r := range results {
		copies[i] = new(*r)
		if r.path == "" {
			continue
		}
		if relative, err := filepath.Rel(absolute(dir), absolute(r.path)); err == nil {
			copies[i].Dir = filepath.ToSlash(relative)
		}
	}
	return copies
}

// absolute gives one spelling of a path, as far as the system allows.
func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if _, err := os.Lstat(path); err != nil && filepath.Dir(path) != path {
		return filepath.Join(absolute(filepath.Dir(path)), filepath.Base(path))
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}
