package aws

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const (
	minTimeLimit = 10 * time.Minute
	maxTimeLimit = 7 * 24 * time.Hour
	// leastAutoLimit is the shortest time limit that is chosen for the user.
	leastAutoLimit = time.Hour
)

// Plan is the machines that an experiment needs, and their estimated cost.
// Making one takes neither credentials nor a network.
type Plan struct {
	// clusters run one at a time.
	clusters []cluster
}

// NewPlan plans for points. Those that differ only in what runs, or on how many replicas, share a cluster.
func NewPlan(points []config.Point) (Plan, error) {
	var p Plan
	for _, point := range points {
		needed, err := clusterFor(point.Run)
		if err != nil {
			return Plan{}, err
		}
		i := slices.IndexFunc(p.clusters, needed.sameKind)
		if i < 0 {
			i, p.clusters = len(p.clusters), append(p.clusters, needed)
		}
		c := &p.clusters[i]
		c.replicas, c.timeLimit = max(c.replicas, needed.replicas), max(c.timeLimit, needed.timeLimit)
		c.points++
		c.usage = c.usage.plus(c.usageOf(point))
	}
	for i := range p.clusters {
		c := &p.clusters[i]
		if c.timeLimit == 0 {
			c.timeLimit = min(max(leastAutoLimit, (2*c.expectedTime()).Round(minTimeLimit)), maxTimeLimit)
		}
	}
	return p, nil
}

func (c cluster) expectedTime() time.Duration { return bootTime + c.usage.time }

// CheckOneCluster refuses a plan that Up cannot start, since its runs need different clusters.
func (p Plan) CheckOneCluster() error {
	if len(p.clusters) != 1 {
		return errors.New("these runs need different clusters, and `up` starts one; choose one network, or use `run --on aws`")
	}
	return nil
}

// String describes the machines and the cost.
func (p Plan) String() string {
	var out strings.Builder
	var total float64
	for _, c := range p.clusters {
		total += c.describe(&out)
	}
	fmt.Fprintf(&out, "Estimated cost: $%.2f, from rough built-in list prices and without tax.\n", total)
	return out.String()
}

// describe returns the cost that it has shown.
func (c cluster) describe(out io.Writer) float64 {
	market, addresses := "on demand", "public addresses"
	if c.spot {
		market = "spot (priced as on demand, its ceiling)"
	}
	if c.oneZone() {
		addresses = "one zone, private addresses"
	}
	fmt.Fprintf(out, "Cluster %q: %d × %s, Ubuntu 22.04, %s, %s\n\n", c.name, c.machines(), c.instanceType, market, addresses)

	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  region\treplicas\tload machines\tvCPU quota needed\t$/hour")
	for _, s := range c.shares() {
		each, listed := hourlyPrice(c.instanceType, s.region)
		note := ""
		if !listed {
			note = " (a guess: no price is built in)"
		}
		fmt.Fprintf(table, "  %s\t%d\t%d\t%d\t%.2f%s\n", s.region, s.replicas, s.loaders,
			s.machines()*vCPUsOf(c.instanceType), each*float64(s.machines()), note)
	}
	_ = table.Flush()

	machines := c.perHour() * min(c.expectedTime(), c.timeLimit).Hours()
	fmt.Fprintf(out, "\n  machines       $%.2f for about %s, at $%.2f an hour\n", machines, minutes(c.expectedTime()), c.perHour())
	fmt.Fprintf(out, "  data transfer  $%.2f for about %.1f GB, in %d run(s)\n", c.usage.transferDollars, c.usage.transferGB, c.points)
	fmt.Fprintf(out, "  time limit     the machines terminate themselves after %s, having cost $%.2f\n",
		minutes(c.timeLimit), c.perHour()*c.timeLimit.Hours())
	if c.expectedTime() > c.timeLimit {
		fmt.Fprintln(out, "  warning        the runs may outlast the time limit; raise aws_time_limit")
	}
	fmt.Fprintln(out)
	return machines + c.usage.transferDollars
}

func minutes(d time.Duration) string {
	return strings.Replace(strings.TrimSuffix(d.Round(time.Minute).String(), "0s"), "h0m", "h", 1)
}
