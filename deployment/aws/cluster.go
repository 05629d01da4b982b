package aws

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// cluster is the machines that some runs share, enough for the largest of them.
type cluster struct {
	name, instanceType, operator string
	spot                         bool
	// regions are AWS names. Machines are dealt over them round-robin.
	regions           []string
	replicas, loaders int
	timeLimit         time.Duration
	// points counts the runs, and usage is their sum.
	points int
	usage  usage
}

var (
	clusterName  = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,39}$`)
	regionName   = regexp.MustCompile(`^[a-z]{2}-[a-z]+-[0-9]$`)
	instanceName = regexp.MustCompile(`^[a-z][a-z0-9-]*\.[a-z0-9-]+$`)
	graviton     = regexp.MustCompile(`^(a1\.|[a-z]+[0-9]+g)`)
)

func checkName(name string) error {
	if !clusterName.MatchString(name) {
		return fmt.Errorf("the cluster name %q must be up to 40 letters, digits, dots, dashes or underscores", name)
	}
	return nil
}

func awsRegions(names []string) ([]string, error) {
	var codes []string
	for _, name := range names {
		if region, known := config.LookupRegion(name); known {
			name = region.AWS
		} else if !regionName.MatchString(name) {
			return nil, fmt.Errorf("%q is not an AWS region, such as eu-west-3 or paris", name)
		}
		codes = append(codes, name)
	}
	return codes, nil
}

func archOf(instanceType string) string {
	if graviton.MatchString(instanceType) {
		return "arm64"
	}
	return "amd64"
}

// clusterFor returns the smallest cluster that can carry a run.
func clusterFor(run config.Run) (cluster, error) {
	c := cluster{
		name: run.AWSName, instanceType: strings.ToLower(run.AWSInstanceType), operator: run.AWSOperator, spot: run.AWSSpot,
		replicas: run.Settings.Replicas, loaders: run.AWSLoaders, timeLimit: run.AWSTimeLimit,
	}
	var err error
	if c.regions, err = awsRegions(run.Regions); err != nil {
		return c, err
	}
	if len(c.regions) == 0 {
		return c, errors.New("no region is named")
	}
	if run.Network != config.WAN {
		c.regions = c.regions[:1]
	}
	if c.operator != "" {
		if _, err := parseOperator(c.operator); err != nil {
			return c, err
		}
	}
	switch {
	case !instanceName.MatchString(c.instanceType):
		return c, fmt.Errorf("%q is not an EC2 instance type, such as c5a.2xlarge", run.AWSInstanceType)
	case c.replicas < 1 || c.loaders < 0:
		return c, fmt.Errorf("%d replicas and %d load machines make no cluster", c.replicas, c.loaders)
	case !c.oneZone() && c.machines() > maxWANMachines:
		return c, fmt.Errorf("security groups can admit %d machines across regions, not %d", maxWANMachines, c.machines())
	case c.timeLimit != 0 && (c.timeLimit < minTimeLimit || c.timeLimit > maxTimeLimit):
		return c, fmt.Errorf("aws_time_limit is %v, but must be from %v to %v", c.timeLimit, minTimeLimit, maxTimeLimit)
	}
	return c, checkName(c.name)
}

// sameKind reports whether two clusters differ at most in their number of replicas.
func (c cluster) sameKind(other cluster) bool {
	return c.name == other.name && c.instanceType == other.instanceType && c.operator == other.operator &&
		c.spot == other.spot && c.loaders == other.loaders && slices.Equal(c.regions, other.regions)
}

func (c cluster) machines() int { return c.replicas + c.loaders }

// oneZone reports whether the machines share a zone and use private addresses.
func (c cluster) oneZone() bool { return len(c.shares()) == 1 }

// place returns the region and role of machine k. The replicas come first.
func (c cluster) place(k int) (string, hostfile.Role) {
	if k < c.replicas {
		return c.regions[k%len(c.regions)], hostfile.Replica
	}
	return c.regions[(k-c.replicas)%len(c.regions)], hostfile.Load
}

// share is one region's part of a cluster.
type share struct {
	region            string
	replicas, loaders int
}

func (s share) machines() int { return s.replicas + s.loaders }

func (c cluster) shares() []share {
	var shares []share
	for k := range c.machines() {
		region, role := c.place(k)
		i := slices.IndexFunc(shares, func(s share) bool { return s.region == region })
		if i < 0 {
			i, shares = len(shares), append(shares, share{region: region})
		}
		if role == hostfile.Replica {
			shares[i].replicas++
		} else {
			shares[i].loaders++
		}
	}
	return shares
}
