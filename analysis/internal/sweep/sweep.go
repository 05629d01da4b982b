// Package sweep sorts runs into those that can fairly be compared.
package sweep

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/orthrus-bft/orthrus/analysis"
)

// Runs are results to choose from.
type Runs []*analysis.Result

// Where returns the runs that keep accepts.
func (runs Runs) Where(keep func(*analysis.Result) bool) Runs {
	return slices.DeleteFunc(slices.Clone(runs), func(r *analysis.Result) bool { return !keep(r) })
}

// ForThroughput leaves out runs that were held below saturation on purpose.
func (runs Runs) ForThroughput() Runs {
	return runs.Where(func(r *analysis.Result) bool { return r.Purpose != analysis.PurposeLatency })
}

// ForLatency leaves out runs that were saturated on purpose.
func (runs Runs) ForLatency() Runs {
	return runs.Where(func(r *analysis.Result) bool { return r.Purpose != analysis.PurposePeak })
}

// Setups groups repeats. The group with the most running time comes first.
func (runs Runs) Setups() []Runs {
	var groups []Runs
	for _, group := range analysis.Repeats(runs) {
		groups = append(groups, group)
	}
	seconds := func(g Runs) float64 { return g[0].Duration.Seconds() * float64(len(g)) }
	slices.SortStableFunc(groups, func(a, b Runs) int { return cmp.Compare(seconds(b), seconds(a)) })
	return groups
}

// LeftOutShare is the share of transactions that the runs' latencies leave out.
func (runs Runs) LeftOutShare() float64 {
	leftOut, scheduled := analysis.LeftOut(runs)
	return float64(leftOut) / float64(max(1, scheduled))
}

// Values lists, in order and once each, the values that runs have.
func Values[T cmp.Ordered](runs Runs, of func(*analysis.Result) T) []T {
	values := make([]T, len(runs))
	for i, r := range runs {
		values[i] = of(r)
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// Group splits runs by a key, in order of first appearance.
func Group[K comparable](runs Runs, key func(*analysis.Result) K) []Runs {
	var groups []Runs
	index := map[K]int{}
	for _, r := range runs {
		k := key(r)
		if _, ok := index[k]; !ok {
			index[k], groups = len(groups), append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], r)
	}
	return groups
}

// Setting is what runs must share to be compared, apart from their stragglers.
type Setting struct {
	Experiment, On, Network, Workload, Faults string
	Replicas                                  int
	Payments                                  float64
	Rate                                      float64 // 0 when each protocol was given its own
}

// SettingOf returns a run's setting.
func SettingOf(r *analysis.Result) Setting {
	s := Setting{
		Experiment: r.Experiment, On: r.On, Network: r.Network, Workload: r.Workload,
		Faults: r.FaultList(), Replicas: r.Replicas, Payments: r.Payments,
	}
	if r.Purpose == "" && !r.RateMax {
		s.Rate = r.OfferedTPS
	}
	return s
}

// Split groups runs by their settings, ignoring what free clears in them.
func (runs Runs) Split(free func(*Setting)) []Runs {
	return Group(runs, func(r *analysis.Result) Setting {
		s := SettingOf(r)
		free(&s)
		return s
	})
}

// Series is one protocol's runs along an axis: repeats at each of its values.
type Series struct {
	Name   string
	Points []Runs
}

// Along makes a series of each protocol or variant. Where runs of one name have
// different configs at the same x, they are never averaged: the further ones go
// into series named "NAME #2" and so on.
func (runs Runs) Along(x analysis.Metric) []Series {
	var all []Series
	for _, named := range Group(runs, (*analysis.Result).Name) {
		first := len(all)
		for _, value := range Values(named, x) {
			for i, repeats := range named.Where(func(r *analysis.Result) bool { return x(r) == value }).Setups() {
				if first+i == len(all) {
					all = append(all, Series{Name: Numbered(named[0].Name(), i)})
				}
				all[first+i].Points = append(all[first+i].Points, repeats)
			}
		}
	}
	return all
}

// Each makes a series of one point for each protocol or variant.
func (runs Runs) Each() []Series { return runs.Along(func(*analysis.Result) float64 { return 0 }) }

// Numbered names the i'th series, from 0, of those that share a name.
func Numbered(name string, i int) string {
	if i == 0 {
		return name
	}
	return fmt.Sprintf("%s #%d", name, i+1)
}
