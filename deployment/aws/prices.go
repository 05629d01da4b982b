package aws

import (
	"strconv"
	"strings"
)

// Rough on-demand list prices in US dollars. They are built in so that a plan needs no network.
const (
	addressPerHour = 0.005      // a public IPv4 address
	diskPerGBHour  = 0.10 / 730 // gp3
	// sameRegionPerGB is for traffic between public addresses, charged at both ends.
	sameRegionPerGB = 0.02
	internetPerGB   = 0.11

	unknownVCPUHour = 0.07
	unknownVCPUs    = 192
)

// vCPUHour is the price of one vCPU of a family in us-east-1.
var vCPUHour = map[string]float64{
	"c5a": 0.0385, "c5": 0.0425, "c5n": 0.054, "c6a": 0.0383, "c6i": 0.0425, "c6g": 0.034,
	"c7a": 0.0513, "c7i": 0.0446, "c7g": 0.0363, "m5": 0.048, "m6a": 0.0432, "m6i": 0.048, "m6g": 0.0385, "m7g": 0.0408,
}

type regionPrice struct {
	// factor is the price of a machine against us-east-1.
	factor float64
	// outPerGB is for traffic to another region.
	outPerGB float64
}

var (
	regionPrices = map[string]regionPrice{
		"us-east-1": {1, 0.02}, "us-east-2": {1, 0.02}, "us-west-2": {1, 0.02},
		"eu-west-1": {1.12, 0.02}, "eu-west-2": {1.18, 0.02}, "eu-west-3": {1.18, 0.02}, "eu-central-1": {1.13, 0.02},
		"ap-northeast-1": {1.25, 0.09}, "ap-northeast-2": {1.12, 0.08}, "ap-southeast-1": {1.14, 0.09}, "ap-southeast-2": {1.30, 0.098},
	}
	unknownRegion = regionPrice{1.6, 0.15}
)

func priceIn(region string) regionPrice {
	if price, known := regionPrices[region]; known {
		return price
	}
	return unknownRegion
}

// vCPUsOf reads the number of vCPUs from a type's size.
func vCPUsOf(instanceType string) int {
	_, size, _ := strings.Cut(instanceType, ".")
	switch size {
	case "nano", "micro", "small", "medium", "large":
		return 2
	case "xlarge":
		return 4
	}
	if times, err := strconv.Atoi(strings.TrimSuffix(size, "xlarge")); err == nil && times > 0 {
		return 4 * times
	}
	return unknownVCPUs
}

// hourlyPrice is for one machine with its disk and address. It reports whether the tables cover it.
func hourlyPrice(instanceType, region string) (dollars float64, listed bool) {
	family, _, _ := strings.Cut(instanceType, ".")
	perVCPU, familyListed := vCPUHour[family]
	if !familyListed {
		perVCPU = unknownVCPUHour
	}
	_, regionListed := regionPrices[region]
	machine := perVCPU * float64(vCPUsOf(instanceType)) * priceIn(region).factor
	return machine + addressPerHour + diskGB*diskPerGBHour, familyListed && regionListed
}
