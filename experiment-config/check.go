package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Limits on a run.
const (
	longestRun  = 7 * 24 * time.Hour
	highestRate = 1e8
	mostRepeats = 1000
	mostCycles  = 1000
	mostCores   = 1024
	lastPort    = 65535
)

// problems gathers refusals, so that the user sees them all at once.
type problems []error

func (p *problems) unless(ok bool, format string, args ...any) {
	if !ok {
		*p = append(*p, fmt.Errorf(format, args...))
	}
}

func (p *problems) oneOf(key, value string, choices ...string) {
	p.unless(slices.Contains(choices, value), "%s is %q: choose from %s", key, value, strings.Join(choices, ", "))
}

// validate refuses what cannot work, beyond what Settings.Validate has.
func (p *Point) validate() error {
	r := p.Run
	found := problems{r.Workload.Validate()}
	found.oneOf("network", r.Network, Loopback, LAN, WAN)
	found.oneOf("storage", r.Storage, StorageMemory, StorageDisk)
	found.oneOf("log_level", p.LogLevel, "trace", "debug", "info", "warn", "error")
	found.unless(len(r.Regions) > 0, "regions is empty: name at least one")
	for _, name := range r.Regions {
		if _, ok := LookupRegion(name); !ok && r.On != onAWS {
			found.oneOf("regions", name, regionNames()...)
		}
	}
	found.unless(r.BandwidthMbps == 0 || r.BandwidthMbps >= 0.01, "bandwidth_mbps is %v: it must be at least 0.01, or 0 for no cap", r.BandwidthMbps)
	found.unless(r.Rate > 0 && r.Rate <= highestRate, "rate is %v: it must be above 0 and at most %.0f transactions a second", r.Rate, highestRate)
	found.unless(p.Mode != RatePeak || r.Capacity() > 0, "rate is %s, which offers what block_rate can carry: set block_rate, or use %s", RatePeak, RateMax)
	found.unless(p.LatencyLoad > 0 && p.LatencyLoad <= 100, "latency_load is %v: it is a percentage above 0", p.LatencyLoad)
	found.unless(r.Duration > 0 && r.Duration <= longestRun, "duration is %v: it must be above 0 and at most %v", r.Duration, longestRun)
	found.unless(r.Warmup < r.Duration || r.Duration == 0, "warmup is %v, which leaves nothing of a duration of %v to measure", r.Warmup, r.Duration)
	found.unless(r.Drain <= longestRun, "drain is %v: it must be at most %v", r.Drain, longestRun)
	found.unless(p.Repeat >= 1 && p.Repeat <= mostRepeats, "repeat is %d: it must be between 1 and %d", p.Repeat, mostRepeats)
	found.unless(p.Cycles >= 1 && p.Cycles <= mostCycles, "cycles is %d: it must be between 1 and %d", p.Cycles, mostCycles)
	found.unless(r.SimCores >= 1 && r.SimCores <= mostCores, "sim_cores is %d: it must be between 1 and %d", r.SimCores, mostCores)
	found.unless(r.SimBundle >= 1 && r.Settings.BatchSize%r.SimBundle == 0,
		"sim_bundle is %d: it must divide batch_size, which is %d", r.SimBundle, r.Settings.BatchSize)
	found.unless(r.FirstPort <= lastPort-2*r.Settings.Replicas, "first_port is %d, which leaves too few ports for %d replicas", r.FirstPort, r.Settings.Replicas)
	found.unless(!strings.ContainsFunc(r.Label, func(c rune) bool { return c < ' ' }), "label has a control character")
	r.checkFaults(&found)
	return errors.Join(found...)
}

func (r Run) checkFaults(found *problems) {
	s := r.Settings
	found.unless(r.Faulty() <= s.Faults(), "faults would make %d of %d replicas faulty, but they tolerate only f = %d: use at least %d replicas",
		r.Faulty(), s.Replicas, s.Faults(), 3*r.Faulty()+1)
	for _, f := range r.Faults {
		found.unless(f.At < r.Duration, "faults has %s, but the load ends at %v: make it earlier, or raise duration", f, r.Duration)
	}
}

// warnings names what would work, but probably not as the user means.
func (p *Point) warnings(given layer) []string {
	r, s := p.Run, p.Run.Settings
	var found []string
	warn := func(format string, args ...any) { found = append(found, fmt.Sprintf(format, args...)) }

	const nearlyEmpty = 0.25
	_, sized := given.find("batch_size")
	perBatch := r.Rate * s.SlowestPeriod().Seconds() / float64(s.Replicas)
	switch {
	case p.Mode != RateFixed:
	case s.BlockRate > 0 && r.Rate > r.Capacity():
		warn("a rate of %.0f tx/s is above the %.0f that block_rate × batch_size can carry, so queues will grow", r.Rate, r.Capacity())
	case (s.BlockRate > 0 || sized) && perBatch < nearlyEmpty*float64(s.BatchSize):
		warn("a rate of %.0f tx/s is too low to fill batches: the fullest block gets about %.0f of its %d transactions", r.Rate, perBatch, s.BatchSize)
	}
	if window := r.Duration - r.Warmup; window < s.SlowestPeriod() {
		warn("the %v after warm-up are less than the %v between two blocks of the slowest leader; raise duration, or set it to auto",
			window, s.SlowestPeriod())
	}
	if r.On == Simulator && p.Mode == RateFixed && r.Rate*r.Duration.Seconds() < 100*float64(r.SimBundle) && r.SimBundle > 1 {
		warn("with a sim_bundle of %d, a rate of %.0f tx/s simulates under 100 transactions", r.SimBundle, r.Rate)
	}
	if s.Signatures == settings.SignaturesOff {
		warn("signatures is off: replicas will not check clients' signatures")
	}
	return found
}
