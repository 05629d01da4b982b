package aws

import (
	"cmp"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// What the estimate assumes.
const (
	bootTime    = 10 * time.Minute // booting, copying the binary and terminating
	runOverhead = 45 * time.Second // starting a run and fetching its results
	searchRuns  = 12               // the most that a search for the highest rate takes
	// uncappedRate stands for a peak that no block rate bounds.
	uncappedRate = 100_000

	txOverheadBytes = 220 // a transaction without its payload
	voteBytes       = 200
	trailBytes      = 20 // that a replica records about a transaction
	gigabyte        = 1 << 30
)

// usage is what runs consume.
type usage struct {
	time            time.Duration
	transferGB      float64
	transferDollars float64
}

func (u usage) plus(more usage) usage {
	return usage{u.time + more.time, u.transferGB + more.transferGB, u.transferDollars + more.transferDollars}
}

// usageOf estimates a point's usage. Its replicas are on the first machines of c.
func (c cluster) usageOf(p config.Point) usage {
	run, settings := p.Run, p.Run.Settings
	runs, rate := 1.0, run.Rate
	switch p.Mode {
	case config.RateMax:
		runs, rate = searchRuns, cmp.Or(run.Capacity(), uncappedRate)
	case config.RatePeak:
		runs, rate = 2, cmp.Or(run.Capacity(), uncappedRate)
	}
	n := float64(settings.Replicas)
	seconds := runs * run.Duration.Seconds()
	txs := rate * seconds
	// A client sends a transaction to f+1 replicas, and a leader to all the others.
	copies := float64(settings.Faults()+1) + n - 1
	blocks := seconds * n / settings.Period(settings.Replicas).Seconds()
	peerGB := (txs*copies*float64(run.Workload.PayloadBytes+txOverheadBytes) + blocks*2*n*(n-1)*voteBytes) / gigabyte
	resultGB := txs * n * trailBytes / gigabyte

	c.replicas, c.loaders = settings.Replicas, 0
	return usage{
		time:            time.Duration(runs * float64(runOverhead+run.Duration+min(run.Drain, run.Duration))),
		transferGB:      peerGB + resultGB,
		transferDollars: peerGB*c.peerPricePerGB() + resultGB*internetPerGB,
	}
}

// peerPricePerGB is the mean price of traffic between two replicas.
func (c cluster) peerPricePerGB() float64 {
	if c.oneZone() {
		return 0
	}
	var price float64
	for _, s := range c.shares() {
		senders := float64(s.replicas) / float64(c.replicas)
		nearby := float64(s.replicas-1) / float64(c.replicas-1)
		price += senders * (nearby*sameRegionPerGB + (1-nearby)*priceIn(s.region).outPerGB)
	}
	return price
}

// perHour is the price of all machines.
func (c cluster) perHour() (dollars float64) {
	for _, s := range c.shares() {
		each, _ := hourlyPrice(c.instanceType, s.region)
		dollars += each * float64(s.machines())
	}
	return dollars
}

// machineCost is the price of the clusters for as long as their runs are expected to take.
func machineCost(clusters ...cluster) (dollars float64) {
	for _, c := range clusters {
		dollars += c.perHour() * c.usage.time.Hours()
	}
	return dollars
}
