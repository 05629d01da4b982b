package bench

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

const reportFormat = "orthrus-bench/1"

// Report is all that one invocation measured.
type Report struct {
	Format       string   `json:"format"`
	Cores        int      `json:"cores"`
	Replicas     int      `json:"replicas"`
	PayloadBytes int      `json:"payload_bytes"`
	Protocols    []string `json:"protocols"`
	Rows         []*Row   `json:"figures"`
}

// Figure names something that is measured.
type Figure struct {
	Key   string `json:"key"`
	Title string `json:"-"`
	Unit  string `json:"unit"`
}

// Row holds a figure's value in each run, and their median, by protocol.
type Row struct {
	Figure
	Runs   map[string][]float64 `json:"runs"`
	Median map[string]float64   `json:"median"`
}

func (r *Report) row(f Figure) *Row {
	if i := slices.IndexFunc(r.Rows, func(row *Row) bool { return row.Key == f.Key }); i >= 0 {
		return r.Rows[i]
	}
	return nil
}

// adder returns a function that notes a value of one of a protocol's figures.
func (r *Report) adder(protocol string) func(Figure, float64) {
	return func(f Figure, value float64) {
		row := r.row(f)
		if row == nil {
			row = &Row{Figure: f, Runs: map[string][]float64{}, Median: map[string]float64{}}
			r.Rows = append(r.Rows, row)
		}
		row.Runs[protocol] = append(row.Runs[protocol], value)
		sorted := slices.Sorted(slices.Values(row.Runs[protocol]))
		row.Median[protocol] = (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
	}
}

func (r *Report) median(f Figure, protocol string) (value float64, ok bool) {
	if row := r.row(f); row != nil {
		value, ok = row.Median[protocol]
	}
	return value, ok
}

// WriteTable prints each figure's median and range, and the first protocol's ratio to each of the others.
func (r *Report) WriteTable(out io.Writer) error {
	fmt.Fprintf(out, "%d replicas and the load on %d cores, %d-byte payloads; median (least to most)\n\n", r.Replicas, r.Cores, r.PayloadBytes)
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	first, others := r.Protocols[0], r.Protocols[1:]
	fmt.Fprint(table, "measure\tunit\t", strings.Join(r.Protocols, "\t"))
	for _, other := range others {
		fmt.Fprintf(table, "\t%s/%s", first, other)
	}
	for _, row := range r.Rows {
		fmt.Fprintf(table, "\n%s\t%s", row.Title, row.Unit)
		for _, protocol := range r.Protocols {
			fmt.Fprint(table, "\t", row.cell(protocol))
		}
		for _, other := range others {
			fmt.Fprint(table, "\t")
			if row.Median[other] > 0 && row.Unit != "%" {
				fmt.Fprintf(table, "%.2f", row.Median[first]/row.Median[other])
			}
		}
	}
	_ = table.Flush() // a Builder takes all
	for line := range strings.Lines(text.String()) {
		if _, err := fmt.Fprintln(out, strings.TrimRight(line, " \n")); err != nil {
			return err
		}
	}
	return nil
}

func (row *Row) cell(protocol string) string {
	runs := row.Runs[protocol]
	if len(runs) == 0 {
		return "-"
	}
	median := number(row.Median[protocol])
	if least, most := number(slices.Min(runs)), number(slices.Max(runs)); least != most {
		return fmt.Sprintf("%s (%s to %s)", median, least, most)
	}
	return median
}

func number(x float64) string {
	decimals := 3
	switch {
	case x >= 100 || x == float64(int(x)):
		decimals = 0
	case x >= 1:
		decimals = 1
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}
