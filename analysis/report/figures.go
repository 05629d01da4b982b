package report

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// figure is a chart with what the page says about it.
type figure struct {
	Name, Title, Caption string
	Source               string   // simulated or measured
	Methods              []string // how the runs' rates were chosen

	chart chart.Figure
	svg   []byte
}

// gallery collects a report's figures, and keeps their styles the same.
type gallery struct {
	figures []*figure
	styles  map[string]chart.Style
}

// scenesShown bounds the settings of one experiment that get figures of their
// own, so that a wide sweep does not bury the page.
const scenesShown = 3

func figuresOf(results []*analysis.Result) []*figure {
	sound := sweep.Runs(results).Where(func(r *analysis.Result) bool { return r.Verdict != analysis.Diverged && r.Submitted > 0 })
	slices.SortStableFunc(sound, func(a, b *analysis.Result) int {
		return cmp.Or(cmp.Compare(chart.Order(a.Protocol), chart.Order(b.Protocol)), cmp.Compare(a.Name(), b.Name()))
	})
	runs := sound.Where(func(r *analysis.Result) bool { return !r.Probe })
	g := &gallery{styles: chart.Styles(sweep.Values(sound, (*analysis.Result).Name))}
	scenes := chooseScenes(runs)
	// As a point on a curve, a run that was cut short would pass for a whole one.
	whole := func(r *analysis.Result) bool { return r.Incomplete == "" }

	g.trends(runs.Where(whole), byReplicas)
	g.trends(runs.Where(whole), byPayments)
	for _, scene := range scenes {
		g.comparison(scene)
		g.stages(scene)
	}
	g.faultsOverTime(runs)
	g.trends(runs.Where(whole), byMuted)
	g.loadCurves(sound.Where(whole))
	for _, scene := range scenes {
		g.distributions(scene)
		g.timeline(scene)
		if scene[0].FaultList() == "" && !fromPaper(scene[0]) {
			g.overTime("over-time", "Throughput and latency over time", scene)
		}
	}
	return g.figures
}

func fromPaper(r *analysis.Result) bool { return strings.HasPrefix(r.Experiment, "paper-") }

// chooseScenes picks the settings to show in detail: the largest and busiest of
// each experiment. Of the paper's, the breakdown stands for all if it was run.
func chooseScenes(runs sweep.Runs) []sweep.Runs {
	weight := func(scene sweep.Runs) []float64 {
		r, breakdown := scene[0], 0.0
		if r.Experiment == "paper-breakdown" {
			breakdown = 1
		}
		return []float64{breakdown, float64(r.Replicas), sweep.SettingOf(r).Rate}
	}
	scenes := runs.Split(func(*sweep.Setting) {})
	slices.SortStableFunc(scenes, func(a, b sweep.Runs) int { return slices.Compare(weight(b), weight(a)) })
	shown := map[[2]string]int{}
	return slices.DeleteFunc(scenes, func(scene sweep.Runs) bool {
		key, most := [2]string{scene[0].On, scene[0].Experiment}, scenesShown
		if fromPaper(scene[0]) {
			key[1], most = "paper-", 1
		}
		shown[key]++
		return shown[key] > most
	})
}

// style returns a series' style, and enters it in the chart's legend.
func (g *gallery) style(c *chart.Figure, name string) chart.Style {
	if _, ok := g.styles[name]; !ok { // a numbered series
		g.styles[name] = chart.Styles([]string{name})[name]
	}
	if !slices.ContainsFunc(c.Legend, func(k chart.Key) bool { return k.Name == name }) {
		c.Legend = append(c.Legend, chart.Key{Name: name, Style: g.styles[name]})
	}
	return g.styles[name]
}

// legendOrder keeps a variant beside its protocol.
func legendOrder(name string) int {
	protocol, _, _ := strings.Cut(name, " ")
	return chart.Order(protocol)
}

var notInFileName = regexp.MustCompile(`[^a-z0-9]+`)

// add finishes a figure of runs. Its footer goes with it into a paper, so that
// is where it says what the runs were, and what their latencies leave out.
func (g *gallery) add(kind, title, caption string, runs sweep.Runs, c chart.Figure) {
	base := strings.Trim(notInFileName.ReplaceAllString(strings.ToLower(kind+"-"+chart.Label(runs[0].Network)), "-"), "-")
	name := base
	for i := 2; slices.ContainsFunc(g.figures, func(f *figure) bool { return f.Name == name }); i++ {
		name = fmt.Sprintf("%s-%d", base, i)
	}
	slices.SortStableFunc(c.Legend, func(a, b chart.Key) int { return legendOrder(a.Name) - legendOrder(b.Name) })
	source := analysis.Provenance(runs)
	c.Footer = strings.Join(slices.Concat([]string{source + ": " + describe(runs) + "."}, caveats(runs), []string{c.Footer}), " ")
	methods := sweep.Values(runs, func(r *analysis.Result) string { return r.Method })
	methods = slices.DeleteFunc(methods, func(m string) bool { return m == "" })
	g.figures = append(g.figures, &figure{
		Name: name, Title: title + " (" + networkName(runs[0]) + ")", Caption: caption, Source: source, Methods: methods, chart: c,
	})
}
