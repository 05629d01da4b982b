package config

import (
	"slices"
	"strings"
	"time"
)

// The kinds of network.
const (
	Loopback = "loopback" // no delay
	LAN      = "lan"      // one data centre
	WAN      = "wan"      // replicas dealt over Run.Regions
)

// lanRoundTrip also holds between two hosts of one region.
const lanRoundTrip = 500 * time.Microsecond

// Region is a place whose round trips to the others are known.
type Region struct {
	Name string // such as "paris"
	AWS  string // such as "eu-west-3"
}

var regions = []Region{
	{"paris", "eu-west-3"},
	{"virginia", "us-east-1"},
	{"sydney", "ap-southeast-2"},
	{"tokyo", "ap-northeast-1"},
	{"london", "eu-west-2"},
	{"seoul", "ap-northeast-2"},
}

// roundTripMs is indexed like regions. The figures are the AWS measurements
// published with relab/hotstuff, both directions averaged.
var roundTripMs = [][]time.Duration{
	{0, 84, 280, 219, 10, 248},
	{84, 0, 201, 156, 78, 184},
	{280, 201, 0, 114, 266, 147},
	{219, 156, 114, 0, 212, 36},
	{10, 78, 266, 212, 0, 243},
	{248, 184, 147, 36, 243, 0},
}

func regionIndex(name string) int {
	return slices.IndexFunc(regions, func(r Region) bool {
		return strings.EqualFold(name, r.Name) || strings.EqualFold(name, r.AWS)
	})
}

// LookupRegion finds a region by its own name or by its AWS name.
func LookupRegion(name string) (Region, bool) {
	if i := regionIndex(name); i >= 0 {
		return regions[i], true
	}
	return Region{}, false
}

// RegionOf returns the entry of Regions where replica id runs. Outside a WAN all share the first.
func (r Run) RegionOf(id int) string {
	switch {
	case len(r.Regions) == 0:
		return ""
	case r.Network == WAN:
		return r.Regions[id%len(r.Regions)]
	}
	return r.Regions[0]
}

// Delay returns the one-way delay between two replicas. The client beside
// replica k has k's delays. It looks names up, so cache it on a hot path.
func (r Run) Delay(from, to int) time.Duration {
	if from == to || r.Network == Loopback {
		return 0
	}
	a, b := regionIndex(r.RegionOf(from)), regionIndex(r.RegionOf(to))
	if a < 0 || b < 0 || a == b {
		return lanRoundTrip / 2
	}
	return roundTripMs[a][b] * time.Millisecond / 2
}

func regionNames() []string {
	names := make([]string, len(regions))
	for i, region := range regions {
		names[i] = region.Name
	}
	return names
}

// regionSets name the placement in the Orthrus paper, and the one in its authors' scripts.
var regionSets = map[string]string{
	"paper":   "paris,virginia,sydney,tokyo",
	"authors": "virginia,london,seoul,sydney",
}
