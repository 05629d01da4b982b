// Package claims sets each claim of the Orthrus paper beside what runs show.
package claims

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// Status is whether a claim holds.
type Status string

// The statuses, best first.
const (
	Holds        Status = "holds"
	Weaker       Status = "weaker"
	Fails        Status = "does not hold"
	Inconclusive Status = "inconclusive"
	NotRun       Status = "not run"
)

// Row is one claim, judged.
type Row struct {
	Setting, Claim string
	Paper          string
	Ours           string // with Orthrus set up as in the paper; empty when not run
	Defaults       string // the same with Orthrus's own defaults, where those were run
	Rule           string
	Status         Status
	Size           string // says so when the runs' size is not the claim's
	Basis          string // what the figure rests on, or the preset that would give it
}

// Method explains the statuses to a reader of the rows.
const Method = `"Ours" comes from the paper's presets, with Orthrus set up as in the paper; "our defaults" is the same figure with ` +
	`Orthrus's own defaults, and is not judged. A claim holds when ours meets its rule. A claimed gain holds at 80% of the paper's ` +
	`gain or more, and is weaker from 25% of it. The rules use means over repeats. A claim is inconclusive when ` +
	`a figure cannot be computed, or when a latency leaves out over 5% of its transactions, unless that latency is a baseline's and ` +
	`the claim holds anyway. Runs that diverged or were cut short are not used.`

// mostLeftOut is the share of transactions that a latency may leave out.
const mostLeftOut = 0.05

type claim struct {
	setting  setting
	text     string
	paper    float64
	unit     unit
	rule     rule
	measure  func(*evidence) float64
	baseline bool // it says nothing of Orthrus
}

// setting is the preset that tests a claim, and the claim's cluster.
type setting struct {
	preset, network string
	replicas        int
	detail          string
}

// Judge returns a row for every claim, whatever was run.
func Judge(results []*analysis.Result) []Row {
	usable := sweep.Runs(results).Where(func(r *analysis.Result) bool {
		return !r.Probe && r.Incomplete == "" && r.Verdict != analysis.Diverged
	})
	var rows []Row
	for _, c := range paperClaims() {
		rows = append(rows, c.judge(usable))
	}
	return rows
}

func (c claim) judge(usable sweep.Runs) Row {
	s := c.setting
	row := Row{
		Setting: fmt.Sprintf("%s, n=%d, %s", strings.ToUpper(s.network), s.replicas, s.detail),
		Claim:   c.text, Paper: c.unit.format(c.paper), Rule: c.rule.text(c.paper, c.unit),
		Status: NotRun, Basis: "needs " + s.preset,
	}
	for _, runs := range s.candidates(usable) {
		e := &evidence{runs: runs, subject: "orthrus"}
		ours := c.measure(e)
		if e.missing {
			continue
		}
		row.Ours, row.Status, row.Basis = c.unit.format(ours), c.rule.judge(c.paper, ours), e.basis()
		if !finite(ours) || e.leftOutOurs > mostLeftOut || e.leftOutTheirs > mostLeftOut && (c.baseline || row.Status != Holds) {
			row.Status = Inconclusive
		}
		if n := runs[0].Replicas; n < s.replicas {
			row.Size = fmt.Sprintf("at n=%d, below %d", n, s.replicas)
		} else if n > s.replicas {
			row.Size = fmt.Sprintf("at n=%d, above %d", n, s.replicas)
		}
		e = &evidence{runs: runs, subject: "orthrus (defaults)"}
		if defaults := c.measure(e); !e.missing && !c.baseline {
			row.Defaults = c.unit.format(defaults)
			if e.leftOutOurs > 0 {
				row.Defaults += fmt.Sprintf(" (%.2g%% left out)", 100*e.leftOutOurs)
			}
		}
		break
	}
	return row
}

// candidates lists the sets of comparable runs that could test a claim: those
// nearest its size first, and of one size the measured before the simulated.
func (s setting) candidates(usable sweep.Runs) []sweep.Runs {
	groups := usable.
		Where(func(r *analysis.Result) bool { return r.Experiment == s.preset && r.Network == s.network }).
		Split(func(other *sweep.Setting) {
			other.Faults = ""
			if s.preset == paymentsPreset {
				other.Payments = 0
			}
		})
	distance := func(runs sweep.Runs) float64 {
		d := math.Abs(float64(runs[0].Replicas - s.replicas))
		if runs[0].Simulated() {
			d += 0.5
		}
		return d
	}
	slices.SortStableFunc(groups, func(a, b sweep.Runs) int { return cmp.Compare(distance(a), distance(b)) })
	return groups
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
