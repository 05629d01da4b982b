// Package sim runs the real replica code under a virtual clock, with modelled links, CPUs, disks and
// signatures. A run is a function of its config: the same seed gives the same figures.
//
// Driver runs an experiment. Tests make a Cluster instead, and steer it:
//
//	c, err := sim.New(run)
//	c.Watch(func(replica int) trail.Observer { ... })
//	c.At(2*time.Second, func() { c.Cut(1) })
//	c.RunUntil(5 * time.Second)
//	status := c.Replica(0).Status()
//	result, err := c.Finish()
//
// docs/simulator.md describes the model.
package sim

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Cluster is a simulated run: replicas, their network, and clients that offer the run's load from time 0.
// It is for one goroutine. Its methods name a replica by its number, and a twin by the number that Twin gave.
type Cluster struct {
	run      config.Run
	settings settings.Settings // resolved, and scaled by the bundle
	protocol orderer.Protocol
	id       ledger.ClusterID
	workload *workload.Workload
	recorder *analysis.Recorder
	log      zerolog.Logger
	random   *rand.Rand

	queue        queue
	hosts        []*host
	hostsOf      [][]*host // by replica: its host, and its twins'
	zones        []*zone
	clients      []*client
	nanosPerByte float64
	syncTime     time.Duration
	hostsCut     int

	notary  notary
	checker message.Checker
	checked struct { // the last message, since a sender often gives it to several peers in a row
		from    *host
		message message.Message
		err     error
	}

	filter         Filter
	watchers       []func(replica int) trail.Observer
	configurers    []func(replica int, config *replica.Config)
	answerWatchers []func(*ledger.Tx, ledger.Outcome)
	storeWatchers  []func(replica int, record message.Record)

	started, ended       bool
	failure              error
	serial               uint32
	submitted, confirmed int
	traffic              Traffic

	spareArrivals  []*arrivals
	spareAnswers   []*answer
	spareShipments []*shipment
}

// New prepares a run. Nothing starts before the first RunUntil, RunWhile or Finish.
func New(run config.Run) (*Cluster, error) {
	if err := Validate(run); err != nil {
		return nil, err
	}
	load, err := workload.Load(run.WorkloadSpec(), nil)
	if err != nil {
		return nil, err
	}
	run.On = "sim"
	return newCluster(deployment.Job{Run: run, Workload: load, Recorder: analysis.NewRecorder(deployment.Info(run)), Log: zerolog.Nop()})
}

// Validate reports why the simulator cannot carry out a run.
func Validate(run config.Run) error {
	_, _, err := resolve(run)
	return err
}

// resolve returns the run's protocol, and the settings that make bundles behave as what they stand for.
func resolve(run config.Run) (orderer.Protocol, settings.Settings, error) {
	protocol, s, err := orderer.Resolve(run.Settings)
	for _, f := range run.Faults {
		err = cmp.Or(err, fault.Validate(f.Kind, protocol))
	}
	bundle := run.SimBundle
	switch {
	case err != nil:
		return protocol, s, err
	case run.SimCores < 1:
		return protocol, s, fmt.Errorf("sim_cores is %d: it must be at least 1", run.SimCores)
	case bundle < 1 || s.BatchSize%bundle != 0:
		return protocol, s, fmt.Errorf("sim_bundle is %d: it must divide batch_size, which is %d", bundle, s.BatchSize)
	}
	// Simulated transactions carry no payload, so the limit on a block's bytes becomes one on their number.
	const usualTxBytes = 200
	fitting := message.MaxBlockBytes / (usualTxBytes + max(0, run.Workload.PayloadBytes))
	s.PoolSize = max(1, s.PoolCapacity()/bundle)
	s.BatchSize = max(1, min(s.BatchSize, fitting)/bundle)
	return protocol, s, nil
}

func newCluster(job deployment.Job) (*Cluster, error) {
	run := job.Run
	protocol, resolved, err := resolve(run)
	if err != nil {
		return nil, err
	}
	c := &Cluster{
		run: run, settings: resolved, protocol: protocol, workload: job.Workload, recorder: job.Recorder, log: job.Log,
		id:       sha256.Sum256(fmt.Append(nil, "simulated cluster ", run.Seed)),
		random:   rand.New(rand.NewPCG(run.Seed, 0)),
		queue:    queue{shift: tickShift(run), ticks: map[int64]*tick{}},
		hostsOf:  make([][]*host, resolved.Replicas),
		syncTime: syncTime,
		notary:   notary{trustingTxs: resolved.Signatures == settings.SignaturesOff},
	}
	c.checker = message.Checker{Settings: resolved, Lanes: protocol.Lanes(resolved), Keys: &c.notary, Txs: &c.notary}
	if run.BandwidthMbps > 0 {
		c.nanosPerByte = 8000 / run.BandwidthMbps
	}
	c.placeHosts()
	for _, z := range c.zones {
		c.clients = append(c.clients, c.newClient(z))
	}
	for id := range resolved.Replicas {
		for _, f := range run.FaultsOf(id) {
			c.Inject(id, fault.Fault{Kind: f.Kind, At: f.At, For: f.For, Seed: run.Seed})
		}
	}
	return c, nil
}

// tickShift picks a tick that is small beside a round of votes: about 260 µs in a WAN, and 33 µs elsewhere.
// A large cluster's rounds take longer, and wider ticks let each replica take more votes in a row.
func tickShift(run config.Run) uint {
	shift := uint(15)
	if run.Network == config.WAN {
		shift = 18
	}
	if run.Settings.Replicas >= 64 {
		shift += 3
	}
	return shift
}

func (c *Cluster) placeHosts() {
	var regions []string
	for id := range c.settings.Replicas {
		region := c.run.RegionOf(id)
		if !slices.Contains(regions, region) {
			regions = append(regions, region)
			c.zones = append(c.zones, &zone{index: len(c.zones)})
		}
		c.addHost(id, c.zones[slices.Index(regions, region)])
	}
	for _, from := range c.zones {
		for _, to := range c.zones {
			// Regions repeat, so this is a replica of the same region that is never the sender itself.
			other := to.hosts[0].id + max(1, len(c.run.Regions))*c.settings.Replicas
			from.delays = append(from.delays, c.run.Delay(from.hosts[0].id, other))
		}
	}
}

func (c *Cluster) addHost(id int, z *zone) *host {
	h := &host{cluster: c, id: id, index: len(c.hosts), zone: z, honest: true, perCore: 1 / float64(c.run.SimCores)}
	if c.run.Storage == config.StorageDisk {
		h.disk = newDisk()
	}
	c.hosts, c.hostsOf[id], z.hosts = append(c.hosts, h), append(c.hostsOf[id], h), append(z.hosts, h)
	return h
}
