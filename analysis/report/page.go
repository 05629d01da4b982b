package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/claims"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	pageStyle string
)

type page struct {
	Style       template.CSS
	Source      string
	Runs        string
	Failed      []string // remarks on runs that did not pass or did not end
	FailedCount int
	Notes       []string

	Claims      [][]claims.Row // by setting
	Tally       []tally
	AnyClaimRun bool
	AnyDefaults bool
	Method      string

	Figures []*figure
	Tables  []runTable
}

type tally struct {
	Status claims.Status
	Count  int
}

type runTable struct {
	Name, Source string
	Header       []string
	Rows         [][]string
}

// Image is the figure as a data URL. In an img element nothing in it can run.
func (f *figure) Image() template.URL {
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(f.svg))
}

// Footer is the text under the figure, for readers who cannot see it.
func (f *figure) Footer() string { return f.chart.Footer }

func renderPage(results []*analysis.Result, rows []claims.Row, figures []*figure) ([]byte, error) {
	runs := sweep.Runs(results)
	failed := runs.Where(func(r *analysis.Result) bool { return !r.OK() && (!r.Probe || r.Verdict == analysis.Diverged) })
	p := page{
		Style: template.CSS(pageStyle), Source: analysis.Provenance(results), Runs: counted(len(results), "run"),
		Failed: analysis.Remarks(failed), FailedCount: len(failed),
		Notes:  analysis.Remarks(runs.Where(func(r *analysis.Result) bool { return !slices.Contains(failed, r) })),
		Method: claims.Method, Tally: tallyOf(rows), Figures: figures,
	}
	for i, row := range rows {
		if i == 0 || row.Setting != rows[i-1].Setting {
			p.Claims = append(p.Claims, nil)
		}
		p.Claims[len(p.Claims)-1] = append(p.Claims[len(p.Claims)-1], row)
		p.AnyClaimRun = p.AnyClaimRun || row.Status != claims.NotRun
		p.AnyDefaults = p.AnyDefaults || row.Defaults != ""
	}
	for _, group := range sweep.Group(runs, func(r *analysis.Result) string { return r.Experiment }) {
		cells := analysis.Comparison(group)
		p.Tables = append(p.Tables, runTable{group[0].Experiment, analysis.Provenance(group), cells[0], cells[1:]})
	}
	layout, err := template.New("page").Funcs(template.FuncMap{
		"status": func(s claims.Status) string { return strings.ReplaceAll(string(s), " ", "-") },
	}).Parse(pageText)
	var buf bytes.Buffer
	if err == nil {
		err = layout.Execute(&buf, p)
	}
	return buf.Bytes(), errors.Wrap(err, "write report.html")
}

func tallyOf(rows []claims.Row) []tally {
	var tallies []tally
	for _, status := range []claims.Status{claims.Holds, claims.Weaker, claims.Fails, claims.Inconclusive, claims.NotRun} {
		t := tally{Status: status}
		for _, row := range rows {
			if row.Status == status {
				t.Count++
			}
		}
		if t.Count > 0 {
			tallies = append(tallies, t)
		}
	}
	return tallies
}

var markdownText = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "_", `\_`, "`", "\\`", "&", `\&`)

// claimsMarkdown is the page's claims table, to paste into docs.
func claimsMarkdown(rows []claims.Row) []byte {
	var (
		buf    bytes.Buffer
		counts []string
	)
	for _, t := range tallyOf(rows) {
		counts = append(counts, fmt.Sprintf("%s: %d", t.Status, t.Count))
	}
	fmt.Fprintf(&buf, "# The paper's claims\n\nOf %d claims, %s.\n\n%s\n", len(rows), strings.Join(counts, "; "), claims.Method)
	for i, row := range rows {
		if i == 0 || row.Setting != rows[i-1].Setting {
			fmt.Fprintf(&buf, "\n## %s\n\n| claim | paper | ours | our defaults | rule | result | basis |\n|---|--:|--:|--:|---|---|---|\n", row.Setting)
		}
		result := strings.TrimSpace(string(row.Status) + " " + row.Size)
		for _, cell := range []string{row.Claim, row.Paper, row.Ours, row.Defaults, row.Rule, result, row.Basis} {
			fmt.Fprintf(&buf, "| %s ", markdownText.Replace(cell))
		}
		buf.WriteString("|\n")
	}
	return buf.Bytes()
}
