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
	// worthRestarting is the share of the machines' cost below which a cluster for each size pays for the waiting.
	worthRestarting = 0.8
)

// Plan is the machines that an experiment needs, and their estimated cost.
// Making one takes neither credentials nor a network.
type Plan struct {
	// clusters run one at a time.
	clusters []cluster
	// shared is the clusters if runs of every size share the machines of the largest.
	shared []cluster
}

// NewPlan plans for points, in the order that they run. Runs of different sizes
// share machines, unless the idle ones would cost clearly more than starting anew.
func NewPlan(points []config.Point) (Plan, error) {
	shared, err := gather(points, cluster.sameKind)
	if err != nil {
		return Plan{}, err
	}
	bySize, err := gather(points, func(a, b cluster) bool { return a.sameKind(b) && a.replicas == b.replicas })
	if machineCost(bySize...) < worthRestarting*machineCost(shared...) {
		return Plan{bySize, shared}, err
	}
	return Plan{shared, shared}, err
}

// gather puts the points that may share machines on one cluster.
func gather(points []config.Point, mayShare func(a, b cluster) bool) ([]cluster, error) {
	var clusters []cluster
	previous := -1
	for _, point := range points {
		needed, err := clusterFor(point.Run)
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(clusters, func(c cluster) bool { return mayShare(c, needed) })
		if i < 0 {
			i, clusters = len(clusters), append(clusters, needed)
		}
		c := &clusters[i]
		c.replicas, c.timeLimit = max(c.replicas, needed.replicas), max(c.timeLimit, needed.timeLimit)
		c.points++
		c.usage = c.usage.plus(c.usageOf(point))
		if i != previous {
			c.usage.time += bootTime
		}
		previous = i
	}
	for i, c := range clusters {
		if c.timeLimit == 0 {
			clusters[i].timeLimit = min(max(leastAutoLimit, (2*c.usage.time).Round(minTimeLimit)), maxTimeLimit)
		}
	}
	return clusters, nil
}

// OneCluster returns the plan that Up follows: one cluster that can carry every run.
func (p Plan) OneCluster() (Plan, error) {
	if len(p.shared) != 1 {
		return p, errors.New("these runs need different clusters, and `up` starts one; choose one network, or use `run --on aws`")
	}
	return Plan{p.shared, p.shared}, nil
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

	machines := machineCost(c)
	fmt.Fprintf(out, "\n  machines       $%.2f for about %s, at $%.2f an hour\n", machines, minutes(c.usage.time), c.perHour())
	fmt.Fprintf(out, "  data transfer  $%.2f for about %.1f GB, in %d run(s)\n", c.usage.transferDollars, c.usage.transferGB, c.points)
	fmt.Fprintf(out, "  time limit     the machines terminate themselves after %s, having cost $%.2f\n",
		minutes(c.timeLimit), c.perHour()*c.timeLimit.Hours())
	if c.usage.time > c.timeLimit {
		fmt.Fprintln(out, "  warning        the runs may outlast the time limit; raise aws_time_limit")
	}
	fmt.Fprintln(out)
	return machines + c.usage.transferDollars
}

func minutes(d time.Duration) string {
	return strings.Replace(strings.TrimSuffix(d.Round(time.Minute).String(), "0s"), "h0m", "h", 1)
}
