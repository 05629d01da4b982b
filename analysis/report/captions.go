package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/analysis/internal/chart"
	"github.com/orthrus-bft/orthrus/analysis/internal/sweep"
)

// notableLeftOut is the share of left-out transactions that is marked on a point.
const notableLeftOut = 0.01

func networkName(r *analysis.Result) string {
	if r.Network == "wan" || r.Network == "lan" {
		return strings.ToUpper(r.Network)
	}
	return chart.Label(r.Network)
}

// describe lists the settings that all of runs share.
func describe(runs sweep.Runs) string {
	unless := func(absent bool, text string) string {
		if absent {
			return ""
		}
		return text
	}
	var parts []string
	for _, part := range []func(*analysis.Result) string{
		networkName,
		func(r *analysis.Result) string { return fmt.Sprintf("%d replicas", r.Replicas) },
		func(r *analysis.Result) string { return stragglersText(r.Stragglers) },
		(*analysis.Result).FaultList,
		func(r *analysis.Result) string { return chart.Label(r.Workload) },
		func(r *analysis.Result) string {
			return unless(r.Workload != "", fmt.Sprintf("%g%% payments", r.Payments))
		},
		func(r *analysis.Result) string { return fmt.Sprintf("%.0f tx/s offered", r.OfferedTPS) },
		func(r *analysis.Result) string {
			return unless(r.BlockRate == 0, fmt.Sprintf("%g blocks/s", r.BlockRate))
		},
		func(r *analysis.Result) string { return unless(r.Signatures == "", "signatures "+r.Signatures) },
	} {
		if values := sweep.Values(runs, part); len(values) == 1 && values[0] != "" {
			parts = append(parts, values[0])
		}
	}
	return strings.Join(parts, ", ")
}

func caveats(runs sweep.Runs) []string {
	var sentences []string
	if bundle := slices.Max(sweep.Values(runs, func(r *analysis.Result) int { return r.Bundle })); bundle > 1 {
		sentences = append(sentences, fmt.Sprintf("A simulated transaction stands for up to %d.", bundle))
	}
	if cut := runs.Where(func(r *analysis.Result) bool { return r.Incomplete != "" }); len(cut) > 0 {
		sentences = append(sentences, fmt.Sprintf("Cut short: %s.", counted(len(cut), "run")))
	}
	return sentences
}

// leftOutSentence goes with every figure that shows the latencies of runs.
func leftOutSentence(runs sweep.Runs) string {
	leftOut, scheduled := analysis.LeftOut(runs)
	if scheduled == 0 {
		return ""
	}
	return fmt.Sprintf("Latencies leave out %d of %d transactions (unconfirmed or refused). ", leftOut, scheduled)
}

// errorBarSentence explains error bars, if runs have any.
func errorBarSentence(runs sweep.Runs) string {
	if len(runs.Setups()) == len(runs) {
		return ""
	}
	return "Error bars are 95% confidence intervals over repeats. "
}

// leftOutNote marks a latency that leaves out enough to mislead.
func leftOutNote(runs sweep.Runs) string {
	if share := runs.LeftOutShare(); share >= notableLeftOut {
		return fmt.Sprintf("%.0f%% left out", 100*share)
	}
	return ""
}

func stragglersText(n int) string {
	if n == 0 {
		return "no straggler"
	}
	return counted(n, "straggler")
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// byStragglers splits runs into the rows of a figure, fewest stragglers first.
func byStragglers(runs sweep.Runs) []sweep.Runs {
	rows := sweep.Group(runs, func(r *analysis.Result) int { return r.Stragglers })
	slices.SortFunc(rows, func(a, b sweep.Runs) int { return a[0].Stragglers - b[0].Stragglers })
	return rows
}

// capitalized starts one of our own phrases with a capital.
func capitalized(s string) string { return strings.ToUpper(s[:1]) + s[1:] }
