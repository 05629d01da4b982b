package config

import (
	"fmt"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// RateMode says how a point's offered load is chosen.
type RateMode string

// The values of the key rate that are not numbers.
const (
	// RateFixed offers Run.Rate.
	RateFixed RateMode = ""
	// RateMax searches for the highest load that the cluster sustains.
	RateMax RateMode = "max"
	// RatePeak offers more than the block rate can carry to measure throughput, and then
	// LatencyLoad percent of that throughput to measure latency.
	RatePeak RateMode = "peak"
)

// Point is one combination of an experiment's values. It takes one run, or
// several when its rate has to be found.
type Point struct {
	Run Run `yaml:",inline"`
	// Repeat is how many times the point is run, with seeds that count up from Run.Seed.
	Repeat int `yaml:"repeat"`
	// LatencyLoad is the percentage of the measured peak at which RatePeak measures latency.
	LatencyLoad float64 `yaml:"latency_load"`
	// ShortDrainFrom is the number of replicas from which RatePeak shortens that run's drain. With 0, it never does.
	ShortDrainFrom int `yaml:"short_drain_from"`
	// Cycles is how many periods of the slowest leader an automatic duration measures.
	Cycles int `yaml:"cycles"`
	// LogLevel is the least zerolog level that is shown.
	LogLevel string `yaml:"log_level"`

	// Mode says how the rate is chosen.
	Mode RateMode `yaml:"-"`
	// Experiment is the name of the preset or file.
	Experiment string `yaml:"-"`
	// Varied lists, as key=value, what sets the point apart beyond protocol, label, replicas and stragglers.
	Varied []string `yaml:"-"`
}

// auto marks a time that fillTimes has yet to derive.
const auto time.Duration = -1

func defaultPoint() Point {
	return Point{Run: defaultRun(), Repeat: 1, LatencyLoad: 80, Cycles: 2, LogLevel: "warn"}
}

// Bounds of the automatic times.
const (
	leastWarmup  = 4 * time.Second
	leastWindow  = 16 * time.Second
	leastRounds  = 4
	warmupRounds = 2
)

// fillTimes derives the times that were left to auto. A round is one period of
// a correct leader, and a cycle one period of the slowest.
func (p *Point) fillTimes() {
	r, s := &p.Run, p.Run.Settings
	round, cycle := s.Period(s.Replicas), s.SlowestPeriod()
	if r.Duration == auto {
		if r.Warmup == auto {
			r.Warmup = max(leastWarmup, warmupRounds*round)
		}
		// Confirmations come in a pattern that repeats with the slowest leader, so measure whole patterns.
		pattern := cycle
		if s.Stragglers > 0 && s.EpochWindow == 1 {
			// At a barrier, the others wait for the straggler's first block after their last.
			pattern = times((s.EpochLength+settings.StragglerFactor-1)/settings.StragglerFactor, cycle)
		}
		window := max(leastWindow, leastRounds*round, times(uint64(p.Cycles), cycle))
		r.Duration = r.Warmup + (window+pattern-1)/pattern*pattern
	}
	if r.Warmup == auto {
		r.Warmup = r.Duration / 5
	}
	if r.Drain == auto {
		// A view change may need a second try, at twice the timeout.
		r.Drain = 3*s.Timeout() + 2*cycle
		if s.Stragglers > 0 {
			// Behind a fixed order, a transaction may wait out the straggler's whole epoch.
			r.Drain += times(s.EpochLength, cycle)
		}
		r.Drain = min(r.Drain, longestRun)
	}
}

// times multiplies without overflow: it stops just past the longest run.
func times(count uint64, d time.Duration) time.Duration {
	return time.Duration(min(float64(count)*float64(d), float64(longestRun+time.Second)))
}

// settle validates the point, derives what follows from its keys, and drops what has no
// bearing on it, so that points which would run alike are equal.
func (p *Point) settle() error {
	r := &p.Run
	protocol, resolved, err := orderer.Resolve(r.Settings)
	if err != nil {
		return err
	}
	r.Settings = resolved
	r.Workload = r.WorkloadSpec()
	if r.On != Simulator {
		r.SimBundle, r.SimCores = defaultRun().SimBundle, defaultRun().SimCores
	}
	if r.On == onAWS && r.Network == Loopback {
		r.Network = WAN
	}
	var faults []Fault
	for _, f := range r.Faults {
		if err := fault.Validate(f.Kind, protocol); err != nil {
			return fmt.Errorf("faults: %w", err)
		}
		if f.OnStragglers {
			f.Count = r.Settings.Stragglers
		}
		if f.Count > 0 {
			faults = append(faults, f)
		}
	}
	r.Faults = faults
	p.fillTimes()
	return p.validate()
}
