package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// translate gives every honoured ISS key its counterpart.
func (f *issFile) translate() {
	if f.has("Orderer") && f.text("Orderer") != "pbft" {
		f.check("Orderer", fmt.Errorf("the orderer %s is not supported: every protocol here runs on Pbft", f.given["Orderer"].Value))
	}
	// Only the fork's files have these keys, and the fork runs the default protocol.
	if !slices.ContainsFunc([]string{"ContractProportion", "Gasfee"}, f.has) {
		f.assign("", "protocol", "iss")
	}
	f.set("Logging", "log_level", strings.Replace(f.text("Logging"), "warning", "warn", 1))
	f.translateOrdering()
	f.translateLoad()
	f.translateFaults()
}

func (f *issFile) millis(name string) time.Duration {
	return time.Duration(f.count(name)) * time.Millisecond
}

// issLeaders is how many replicas lead in a first epoch.
func issLeaders(r Run) int {
	if r.Settings.Options["leader_policy"] == "single" {
		return 1
	}
	return max(1, r.Settings.Replicas)
}

// shareOf divides a total, rounding up.
func shareOf(total, parts int) string {
	parts = max(1, parts)
	return strconv.Itoa((total + parts - 1) / parts)
}

func (f *issFile) translateOrdering() {
	f.set("LeaderPolicy", "leader_policy", f.text("LeaderPolicy"))
	f.set("DefaultLeaderBan", "leader_ban", f.text("DefaultLeaderBan"))
	f.set("BatchSize", "batch_size", f.text("BatchSize"))
	f.set("BatchTimeout", "batch_timeout", f.millis("BatchTimeout"))
	f.set("ViewChangeTimeout", "view_change_timeout", f.millis("ViewChangeTimeout"))
	if buckets := f.count("NumBuckets"); f.has("NumBuckets") {
		f.derive("NumBuckets", "buckets_per_replica", func(r Run) string { return shareOf(buckets, r.Settings.Replicas) })
	}
	if f.flag("WaitForCheckpoints") {
		f.set("WaitForCheckpoints", "epoch_window", 1)
	}
	if f.flag("FixBatchRate") {
		f.derive("FixBatchRate", "block_rate", func(r Run) string {
			return fmt.Sprint(float64(issLeaders(r)) / max(r.Settings.BatchTimeout, time.Millisecond).Seconds())
		})
	}
	// ISS counts an epoch over all leaders, and epoch_length is one leader's share.
	if segment, epoch := f.count("SegmentLength"), f.count("EpochLength"); segment > 0 {
		f.set("SegmentLength", "epoch_length", segment)
	} else if f.has("EpochLength") {
		f.derive("EpochLength", "epoch_length", func(r Run) string { return shareOf(epoch, issLeaders(r)) })
	}
}

func (f *issFile) translateLoad() {
	f.set("ClientWatermarkWindowSize", "nonce_window", f.text("ClientWatermarkWindowSize"))
	f.set("RequestPayloadSize", "payload_bytes", f.text("RequestPayloadSize"))
	f.set("RandomSeed", "seed", strings.TrimPrefix(f.text("RandomSeed"), "-"))
	if !f.flag("SignRequests") {
		f.set("SignRequests", "signatures", settings.SignaturesOff)
	}
	if clients := max(1, f.count("ClientsPerProcess")); f.text("RequestRate") == "-1" {
		f.set("RequestRate", "rate", RateMax)
	} else {
		f.set("RequestRate", "rate", f.count("RequestRate")*clients)
	}
	if runTime := f.millis("ClientRunTime"); runTime > 0 {
		f.set("ClientRunTime", "duration", runTime)
	}
	if f.has("ContractProportion") {
		contracts, err := parseNumber(f.text("ContractProportion"))
		f.check("ContractProportion", err)
		f.set("ContractProportion", "payments", 100-contracts)
	}
}

func (f *issFile) translateFaults() {
	failures, stragglers := f.count("Failures"), f.count("StragglerCnt")
	either, from := max(failures, stragglers), "Failures"
	if stragglers > failures {
		from = "StragglerCnt"
	}
	switch timing := f.text("CrashTiming"); timing {
	case "", "epochstart":
		f.set("Failures", "faults", Fault{Kind: fault.Crash, Count: failures})
	case "epochend":
		f.derive("Failures", "faults", func(r Run) string {
			lastBlock := time.Duration(max(1, r.Settings.EpochLength)-1) * r.Settings.Period(issLeaders(r))
			if r.Duration > 0 && lastBlock >= r.Duration {
				lastBlock = r.Duration / 2
			}
			return Fault{Kind: fault.Crash, Count: failures, At: lastBlock}.String()
		})
	case "straggler":
		stragglers, failures = either, 0
	case "byzantinestraggler":
		stragglers, failures = either, either
		f.derive(from, "faults", func(r Run) string {
			if p, err := orderer.Lookup(r.Settings.Protocol); err != nil || !p.Ranks {
				return "" // without ranks to pick, it is a plain straggler
			}
			return Fault{Kind: fault.RankLowest, OnStragglers: true}.String()
		})
	case "silentstraggler":
		stragglers, failures = 0, either
		f.set(from, "faults", Fault{Kind: fault.Mute, Count: either})
	case "equivocation":
		stragglers, failures = 0, either
		f.set(from, "faults", Fault{Kind: fault.Equivocate, Count: either})
	default:
		f.check("CrashTiming", fmt.Errorf("%q is none of EpochStart, EpochEnd, Straggler, ByzantineStraggler, SilentStraggler, Equivocation", timing))
	}
	f.set(from, "stragglers", stragglers)
	// An ISS config does not say how many replicas there are.
	f.set(from, "replicas", max(settings.MinReplicas, 3*failures+1, stragglers+1))
}
