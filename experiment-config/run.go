// Package config describes experiments: the settings of one run, the files and
// presets that sweep them, and the checks that a run passes before it starts.
package config

import (
	"time"

	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Run is one resolved run. It survives a round trip through JSON or YAML.
type Run struct {
	// Settings is what the replicas are told.
	Settings settings.Settings `yaml:",inline"`
	// Workload is what the clients send. Its seed and instance count follow the run's.
	Workload workload.Spec `yaml:",inline"`

	// Label tells apart variants of one protocol in tables and figures.
	Label string `yaml:"label"`
	// On names the driver: local, sim, ssh or aws.
	On string `yaml:"on"`
	// Hosts is the path of the hosts file.
	Hosts string `yaml:"hosts"`
	// Storage is StorageMemory or StorageDisk.
	Storage string `yaml:"storage"`

	// Network is Loopback, LAN or WAN.
	Network string `yaml:"network"`
	// Regions are where a WAN's replicas are, dealt round-robin.
	Regions []string `yaml:"regions"`
	// BandwidthMbps caps each host's link, in each direction. Zero means no cap.
	BandwidthMbps float64 `yaml:"bandwidth_mbps"`

	// Rate is the offered load of all clients together, in transactions a second.
	Rate float64 `yaml:"rate"`
	// Duration is how long load is offered, warm-up included.
	Duration time.Duration `yaml:"duration"`
	// Warmup is the first part of Duration, which throughput and latency leave out.
	Warmup time.Duration `yaml:"warmup"`
	// Drain bounds the wait for receipts after the load. It ends early when none is due.
	Drain time.Duration `yaml:"drain"`
	// Seed decides the workload, and everything in a simulated run.
	Seed uint64 `yaml:"seed"`
	// Faults are injected beside the stragglers of Settings.
	Faults []Fault `yaml:"faults"`

	// KeepLog makes each honest replica leave its log and live result in the run's folder.
	KeepLog bool `yaml:"keep_log"`
	// Presign signs the whole load before the clock starts.
	Presign bool `yaml:"presign"`
	// SimBundle is how many transactions each simulated one stands for.
	SimBundle int `yaml:"sim_bundle"`
	// SimCores is the number of cores of a simulated host.
	SimCores int `yaml:"sim_cores"`

	// FirstPort is where the replicas' ports start. Zero takes any that are free.
	FirstPort int `yaml:"first_port"`
	// AWSName tells one user's fleets apart.
	AWSName string `yaml:"aws_name"`
	// AWSInstanceType is the EC2 type of every machine.
	AWSInstanceType string `yaml:"aws_instance_type"`
	// AWSSpot rents spot instances.
	AWSSpot bool `yaml:"aws_spot"`
	// AWSTimeLimit is when the machines end themselves. Zero sizes it from the sweep.
	AWSTimeLimit time.Duration `yaml:"aws_time_limit"`
	// AWSOperator is the address or CIDR block that may reach the machines. Empty looks it up.
	AWSOperator string `yaml:"aws_operator"`
	// AWSLoaders is the number of machines that only send load. Zero sends it from the replicas' machines.
	AWSLoaders int `yaml:"aws_loaders"`
}

// Simulator is the value of On for a simulated run.
const Simulator = "sim"

// onAWS is the value of On for a run on rented machines, whose regions and links are real.
const onAWS = "aws"

// Where a replica keeps its state.
const (
	StorageMemory = "memory"
	StorageDisk   = "disk"
)

// Default returns a run that can start as it is: four local replicas, no fault.
func Default() Run {
	p := defaultPoint()
	p.fillTimes()
	return p.Run
}

// defaultRun leaves open the times that depend on other settings.
func defaultRun() Run {
	r := Run{
		Settings:  settings.Default(),
		Workload:  workload.DefaultSpec(),
		On:        "local",
		Storage:   StorageMemory,
		Network:   Loopback,
		Regions:   splitList(regionSets["paper"]),
		Rate:      2000,
		Duration:  20 * time.Second,
		Warmup:    auto,
		Drain:     auto,
		Seed:      1,
		SimBundle: 1,
		SimCores:  8,

		AWSName:         "default",
		AWSInstanceType: "c5a.2xlarge",
	}
	r.Workload = r.WorkloadSpec()
	return r
}

// WorkloadSpec returns the run's workload with the run's seed and instance count.
func (r Run) WorkloadSpec() workload.Spec {
	spec := r.Workload
	spec.Seed, spec.Instances = r.Seed, r.Settings.Replicas
	return spec
}

// Straggles reports whether replica id is a straggler.
func (r Run) Straggles(id int) bool { return r.Settings.Straggles(id) }

// Capacity returns the most transactions a second that the block rate can carry, or 0 without one.
func (r Run) Capacity() float64 { return r.Settings.BlockRate * float64(r.Settings.BatchSize) }
