// Package analysis measures and audits runs, and stores their results. It
// knows nothing of how they were run. Package report draws them.
package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// The values of RunInfo.Purpose. A run with neither gives both figures.
const (
	PurposePeak    = "peak"    // a saturating load: only its throughput means something
	PurposeLatency = "latency" // a load below saturation: only its latency means something
)

// RunInfo describes a run. Runs that differ only in Dir, Seed and Method are
// repeats of each other. So are those that also differ in OfferedTPS, Drain
// and Bundle, when those follow from a measurement (RateMax, or PurposeLatency).
type RunInfo struct {
	Dir        string `json:"dir"` // the run's folder, relative to the results folder
	Protocol   string `json:"protocol"`
	Label      string `json:"label,omitempty"` // names a variant, such as "defaults"
	On         string `json:"on"`
	Replicas   int    `json:"replicas"`
	Network    string `json:"network"`
	Stragglers int    `json:"stragglers"`
	Seed       uint64 `json:"seed"`
	Signatures string `json:"signatures"`

	OfferedTPS float64 `json:"offered_tps"`
	Experiment string  `json:"experiment,omitempty"` // the preset's name
	Purpose    string  `json:"purpose,omitempty"`
	Method     string  `json:"method,omitempty"`   // how the rate was chosen, in words
	RateMax    bool    `json:"rate_max,omitempty"` // a search for the peak chose the rate
	Probe      bool    `json:"probe,omitempty"`    // a step of that search, not its result
	Bundle     int     `json:"bundle,omitempty"`   // each simulated transaction stands for this many

	Workload string  `json:"workload,omitempty"` // the trace's name; empty when generated
	Payments float64 `json:"payments_percent"`
	Faults   []Fault `json:"faults,omitempty"`

	BatchSize         int           `json:"batch_size"`
	BatchTimeout      time.Duration `json:"batch_timeout_ns"`
	BlockRate         float64       `json:"block_rate"`
	LeaderPolicy      string        `json:"leader_policy,omitempty"`
	ViewChangeTimeout time.Duration `json:"view_change_timeout_ns"`

	Warmup   time.Duration `json:"warmup_ns"`
	Duration time.Duration `json:"duration_ns"` // of the load, warm-up included
	Drain    time.Duration `json:"drain_ns"`

	// Fingerprint tells apart configs that the fields above do not. It must
	// not depend on the seed, the rate or the folder.
	Fingerprint string `json:"fingerprint,omitempty"`
}

// Fault is a fault that a run injects into Count replicas.
type Fault struct {
	Kind  string        `json:"kind"`
	Count int           `json:"count"`
	At    time.Duration `json:"at_ns"`
	For   time.Duration `json:"for_ns,omitempty"`
}

// String gives the fault as the --fault flag takes it.
func (f Fault) String() string { return fmt.Sprintf("%s:%d@%s", f.Kind, f.Count, f.At) }

// Name is the protocol with its variant, such as "orthrus (defaults)".
func (i RunInfo) Name() string {
	switch {
	case i.Label == "":
		return i.Protocol
	case i.Label == i.Protocol || strings.HasPrefix(i.Label, i.Protocol+" "):
		return i.Label
	}
	return i.Protocol + " (" + i.Label + ")"
}

// Simulated reports whether the figures come from the simulator.
func (i RunInfo) Simulated() bool { return i.On == "sim" }

// Faulty counts the replicas that were given a fault of this kind, or of any
// kind when it is empty.
func (i RunInfo) Faulty(kind string) int {
	count := 0
	for _, f := range i.Faults {
		if kind == "" || f.Kind == kind {
			count += f.Count
		}
	}
	return count
}

// FaultList gives the faults as text, separated by spaces.
func (i RunInfo) FaultList() string {
	var parts []string
	for _, f := range i.Faults {
		if f.Count > 0 {
			parts = append(parts, f.String())
		}
	}
	return strings.Join(parts, " ")
}

// Setup is a key that a run shares with its repeats and with no other run.
func (i RunInfo) Setup() string {
	i.Dir, i.Seed, i.Method = "", 0, ""
	if i.Purpose == PurposeLatency || i.RateMax && !i.Probe {
		i.OfferedTPS, i.Drain, i.Bundle = 0, 0, 0
	}
	if len(i.Faults) == 0 {
		i.Faults = nil
	}
	return fmt.Sprintf("%#v", i)
}

// Repeats groups results by Setup, in order of first appearance.
func Repeats(results []*Result) [][]*Result {
	var groups [][]*Result
	index := map[string]int{}
	for _, r := range results {
		key := r.Setup()
		if _, ok := index[key]; !ok {
			index[key] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], r)
	}
	for _, group := range groups {
		slices.SortStableFunc(group, func(a, b *Result) int { return cmp.Compare(a.Seed, b.Seed) })
	}
	return groups
}
