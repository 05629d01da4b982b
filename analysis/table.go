package analysis

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/orthrus-bft/orthrus/analysis/internal/output"
)

// notesPrinted keeps the notes of a wide sweep from pushing its table off the screen.
const notesPrinted = 4

// Table prints the comparison of results, then each run's findings and notes.
func Table(w io.Writer, results []*Result) {
	if len(results) == 0 {
		fmt.Fprintln(w, "no runs")
		return
	}
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range Comparison(results) {
		fmt.Fprintln(aligned, strings.Join(row, "\t"))
	}
	_ = aligned.Flush() // as with Fprintln, a closed terminal is not our error
	fmt.Fprintf(w, "\n%s. Latencies are in ms; \"left out\" counts the unconfirmed and refused that they omit.\n", Provenance(results))
	if slices.ContainsFunc(Repeats(results), func(runs []*Result) bool { return len(runs) > 1 }) {
		fmt.Fprintln(w, "± is the 95% confidence interval over repeats; counts are totals.")
	}
	notes := 0
	for _, r := range results {
		if r.OK() {
			if notes += len(r.Notes); notes > notesPrinted {
				continue
			}
		}
		for _, remark := range Remarks([]*Result{r}) {
			fmt.Fprintln(w, remark)
		}
	}
	if notes > notesPrinted {
		fmt.Fprintf(w, "All %d notes are in %s and the report.\n", notes, summaryFile)
	}
}

// Provenance says whether results were simulated or measured, and where.
func Provenance(results []*Result) string {
	var sources []string
	for _, r := range results {
		source := "measured on " + output.OneLine(r.On) + " hosts"
		switch r.On {
		case "sim":
			source = "simulated"
		case "local":
			source = "measured on one machine"
		case "aws":
			source = "measured on AWS"
		case "ssh":
			source = "measured on SSH hosts"
		}
		if !slices.Contains(sources, source) {
			sources = append(sources, source)
		}
	}
	text := strings.Join(sources, " and ")
	if text == "" {
		return ""
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// Remarks lists, a line each, why runs failed or ended early, and their notes.
func Remarks(results []*Result) []string {
	var lines []string
	for _, r := range results {
		add := func(kind string, texts ...string) {
			for _, text := range texts {
				lines = append(lines, output.OneLine(fmt.Sprintf("%s: %s: %s", cmp.Or(r.Dir, r.Name()), kind, text)))
			}
		}
		if r.Incomplete != "" {
			add("incomplete", r.Incomplete)
		}
		add(string(r.Verdict), r.Findings...)
		add("note", r.Notes...)
	}
	return lines
}

type tableColumn struct {
	name     string
	optional bool // shown only when its cells differ
	cell     func(runs []*Result) string
}

func setupColumn(name string, optional bool, cell func(*Result) string) tableColumn {
	return tableColumn{name, optional, func(runs []*Result) string { return cmp.Or(output.OneLine(cell(runs[0])), "-") }}
}

func metricColumn(name string, metric Metric) tableColumn {
	return tableColumn{name: name, cell: func(runs []*Result) string { return metric.Over(runs).String() }}
}

func totalColumn(name string, count func(*Result) int) tableColumn {
	return tableColumn{name: name, cell: func(runs []*Result) string {
		total := 0
		for _, r := range runs {
			total += count(r)
		}
		return strconv.Itoa(total)
	}}
}

// unlessPeak hides a latency column for a run that was saturated on purpose.
func unlessPeak(c tableColumn) tableColumn {
	return tableColumn{name: c.name, cell: func(runs []*Result) string {
		if runs[0].Purpose == PurposePeak {
			return "-"
		}
		return c.cell(runs)
	}}
}

var tableColumns = []tableColumn{
	setupColumn("experiment", true, func(r *Result) string { return r.Experiment }),
	setupColumn("protocol", false, (*Result).Name),
	setupColumn("on", true, func(r *Result) string { return r.On }),
	setupColumn("network", true, func(r *Result) string { return r.Network }),
	setupColumn("n", false, func(r *Result) string { return strconv.Itoa(r.Replicas) }),
	setupColumn("stragglers", false, func(r *Result) string { return strconv.Itoa(r.Stragglers) }),
	setupColumn("faults", true, (*Result).FaultList),
	setupColumn("payments", true, func(r *Result) string { return decimal(r.Payments) + "%" }),
	setupColumn("batch", true, func(r *Result) string { return strconv.Itoa(r.BatchSize) }),
	setupColumn("blocks/s", true, func(r *Result) string { return decimal(r.BlockRate) }),
	setupColumn("purpose", true, func(r *Result) string { return r.Purpose }),
	{"runs", true, func(runs []*Result) string { return strconv.Itoa(len(runs)) }},
	metricColumn("offered", func(r *Result) float64 { return r.OfferedTPS }),
	metricColumn("tx/s", Throughput),
	unlessPeak(metricColumn("mean", MeanLatency)),
	unlessPeak(metricColumn("p99", func(r *Result) float64 { return r.Latency.All.known(r.Latency.All.P99) })),
	unlessPeak(metricColumn("payment p50", func(r *Result) float64 { return r.Latency.Payment.known(r.Latency.Payment.P50) })),
	unlessPeak(metricColumn("contract p50", func(r *Result) float64 { return r.Latency.Contract.known(r.Latency.Contract.P50) })),
	unlessPeak(totalColumn("left out", func(r *Result) int { return r.Latency.All.LeftOut })),
	totalColumn("view changes", func(r *Result) int { return r.ViewChanges }),
	{name: "verdict", cell: worstVerdict},
}

// Comparison is the table that Table prints: a header, then a row for each run
// with its repeats. A probe of a rate search has a row only if it diverged, or
// if there is nothing else to show.
func Comparison(results []*Result) [][]string {
	shown := slices.DeleteFunc(slices.Clone(results), func(r *Result) bool { return r.Probe && r.Verdict != Diverged })
	if len(shown) == 0 {
		shown = results
	}
	groups := Repeats(shown)
	rows := make([][]string, 1+len(groups))
	for _, c := range tableColumns {
		cells := []string{c.name}
		for _, runs := range groups {
			cells = append(cells, c.cell(runs))
		}
		if c.optional && len(slices.Compact(slices.Clone(cells[1:]))) < 2 {
			continue
		}
		for i, cell := range cells {
			rows[i] = append(rows[i], cell)
		}
	}
	return rows
}

func worstVerdict(runs []*Result) string {
	worst, suffix := Pass, ""
	for _, r := range runs {
		if r.Verdict != Pass && worst != Diverged {
			worst = r.Verdict
		}
		if r.Incomplete != "" {
			suffix = " (incomplete)"
		}
	}
	return output.OneLine(string(worst)) + suffix
}

// String gives the estimate to a precision that suits its size, or "-".
func (e Estimate) String() string {
	decimals := 0
	switch {
	case e.N == 0:
		return "-"
	case e.Mean != 0 && e.Mean < 100:
		decimals = 1
	}
	if e.CI95 == 0 {
		return fmt.Sprintf("%.*f", decimals, e.Mean)
	}
	return fmt.Sprintf("%.*f ±%.*f", decimals, e.Mean, decimals, e.CI95)
}
