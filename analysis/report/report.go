// Package report draws results: the figures, the paper's claims beside ours,
// and one page that holds it all.
package report

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/claims"
	"github.com/orthrus-bft/orthrus/analysis/internal/output"
)

// drawnList names, in figures/, the files that the last report drew.
const drawnList = ".drawn"

// Write puts into dir summary.json, result-summary.csv, claims.md, report.html,
// and in figures/ each figure that results support, as SVG, PNG and PDF.
func Write(dir string, results []*analysis.Result) error {
	if err := analysis.WriteSummary(dir, results); err != nil {
		return err
	}
	results = analysis.SeenFrom(dir, results)
	figures := figuresOf(results)
	var files []output.File
	for _, f := range figures {
		drawn, err := f.chart.Render(f.Name)
		if err != nil {
			return err
		}
		f.svg, files = drawn[0].Data, append(files, drawn...)
	}
	if err := replaceFigures(filepath.Join(dir, "figures"), files); err != nil {
		return err
	}
	rows := claims.Judge(results)
	page, err := renderPage(results, rows, figures)
	if err != nil {
		return err
	}
	return output.Write(dir, output.File{Name: "claims.md", Data: claimsMarkdown(rows)}, output.File{Name: "report.html", Data: page})
}

// replaceFigures writes files, and removes those of an earlier report that no
// longer have runs behind them. It leaves a user's own files alone.
func replaceFigures(dir string, files []output.File) error {
	earlier, _ := os.ReadFile(filepath.Join(dir, drawnList)) // absent at first
	var names []string
	for _, f := range files {
		names = append(names, f.Name)
	}
	if err := output.Write(dir, append(files, output.File{Name: drawnList, Data: []byte(strings.Join(names, "\n"))})...); err != nil {
		return err
	}
	for _, name := range strings.Fields(string(earlier)) {
		if slices.Contains(names, name) || name != filepath.Base(name) || strings.HasPrefix(name, ".") {
			continue
		}
		if err := os.Remove(filepath.Join(dir, name)); err != nil && !os.IsNotExist(err) {
			return errors.Wrap(err, "remove an outdated figure")
		}
	}
	return nil
}
