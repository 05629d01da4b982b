//go:build linux

package aws

import (
	"math"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

func TestShortSweepSharesAClusterSizedForItsLargestRun(t *testing.T) {
	plan := planFor(t, "network=wan,lan", "replicas=8,16,4")
	if _, err := plan.OneCluster(); len(plan.clusters) != 2 || err == nil {
		t.Fatalf("%d clusters, want a WAN and a LAN, which up refuses", len(plan.clusters))
	}
	for _, c := range plan.clusters {
		if c.replicas != 16 || c.points != 3 || c.timeLimit < time.Hour {
			t.Errorf("%d replicas for %d runs and %v", c.replicas, c.points, c.timeLimit)
		}
	}
	sshtest.Mentions(t, plan.String(), "16 × c5a.2xlarge", "ap-southeast-2", "private addresses", "data transfer", "Estimated cost: $")
}

func TestLongSweepKeepsNoMachineIdle(t *testing.T) {
	plan := planFor(t, "replicas=8,128", "repeat=50")
	if len(plan.clusters) != 2 || plan.clusters[0].replicas != 8 {
		t.Errorf("want a cluster for each size:\n%s", plan)
	}
	if one, err := plan.OneCluster(); err != nil || one.clusters[0].replicas != 128 {
		t.Errorf("up would start:\n%s%v", one, err)
	}
}

func TestCostMatchesASumByHand(t *testing.T) {
	c := planFor(t, "replicas=4", "rate=10000", "duration=100s", "block_rate=16", "payload_bytes=500").clusters[0]
	// A million transactions of 720 bytes go to 2 replicas and on to 3; 1,600 blocks take 24 votes each.
	peerGB := (1e6*720*5 + 1600*24*200) / gigabyte
	resultGB := 1e6 * 4 * 20 / gigabyte
	transfer := peerGB*(0.02+0.02+0.098+0.09)/4 + resultGB*0.11
	machines := 0.308*(1.18+1+1.30+1.25) + 4*(0.005+30*0.10/730)
	if math.Abs(c.usage.transferDollars-transfer) > 1e-6 || math.Abs(c.perHour()-machines) > 1e-6 {
		t.Errorf("transfer $%v and $%v an hour, want $%v and $%v", c.usage.transferDollars, c.perHour(), transfer, machines)
	}
}

func TestPlanSaysWhatItDoesNotKnow(t *testing.T) {
	text := planFor(t, "aws_instance_type=x9z.metal", "aws_time_limit=10m").String()
	sshtest.Mentions(t, text, "a guess", "may outlast the time limit")
}

func TestPlanRefusesWhatCannotWork(t *testing.T) {
	for setting, want := range map[string]string{
		"aws_name=../up":         "cluster name",
		"aws_instance_type=big":  "not an EC2 instance type",
		"aws_time_limit=1m":      "aws_time_limit is 1m",
		"aws_operator=0.0.0.0/0": "much of the Internet",
		"aws_loaders=300":        "machines across regions",
	} {
		_, err := NewPlan(points(t, setting))
		sshtest.FailsWith(t, err, want)
	}
}

func TestArchitectureOfInstanceTypes(t *testing.T) {
	for instanceType, want := range map[string]string{"c5a.2xlarge": "amd64", "g5.xlarge": "amd64", "c7g.large": "arm64", "im4gn.large": "arm64", "a1.large": "arm64"} {
		if got := archOf(instanceType); got != want {
			t.Errorf("%s: %s, want %s", instanceType, got, want)
		}
	}
}
