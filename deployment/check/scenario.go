package check

import (
	"strconv"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// mood is what the rest of a seed's choices follow from.
type mood struct {
	// overloaded brings tiny limits, and more transactions than fit.
	overloaded bool
	// timely leaves out weather and restarts, so that no correct leader may be deposed.
	timely bool
	// adversarial makes the Byzantine replicas adversaries.
	adversarial bool
}

func (t *trial) pickMood() {
	t.mood = mood{overloaded: t.chance(1.0 / 3), timely: t.chance(0.2), adversarial: t.chance(0.4)}
	if t.report.Fault != "" {
		t.adversarial = t.report.Fault == fault.Adversary
	}
	t.note("%+v", t.mood)
}

// pickConfig prefers small clusters and tiny limits: they are cheap, and reach the rare paths soonest.
func (t *trial) pickConfig() {
	run := config.Default()
	run.Seed, run.Network, run.Storage = t.report.Seed, config.LAN, config.StorageDisk
	s := &run.Settings
	s.Protocol = t.protocol.Name
	s.Replicas = oneOf(t.dice, 4, 4, 4, 4, 4, 4, 5, 5, 6, 7, 7)
	if t.chance(0.02) {
		s.Replicas = 10
	}
	s.BatchSize, s.PoolSize = oneOf(t.dice, 1, 3, 8, 64), oneOf(t.dice, 0, 256, 256)
	s.PipelineDepth = oneOf(t.dice, 1, 2, 3, 8)
	s.EpochLength, s.EpochWindow = oneOf[uint64](t.dice, 1, 2, 3, 4, 8, 64), oneOf[uint64](t.dice, 1, 1, 2, 3, 32)
	s.NonceWindow = oneOf[uint64](t.dice, 16, 1<<20, 1<<20)
	if t.adversarial {
		// A leader may be slow, and get through a whole pool before it is taken for a censor.
		s.PoolSize = min(s.PoolSize, 8*s.BatchSize)
	}
	load := oneOf(t.dice, 4.0, 10, 25)
	if t.overloaded {
		s.BatchSize = oneOf(t.dice, 1, 2, 3, 8)
		s.PoolSize, s.NonceWindow = s.BatchSize*oneOf(t.dice, 1, 2, 4), oneOf[uint64](t.dice, 4, 16, 1<<20, 1<<20)
		s.EpochLength, s.EpochWindow = oneOf[uint64](t.dice, 1, 2, 4), oneOf[uint64](t.dice, 1, 1, 2)
		load = oneOf(t.dice, 25.0, 50)
	}

	t.timeout = time.Second
	if t.chance(0.15) {
		run.Network, t.timeout = config.WAN, 3*time.Second
	}
	period := t.timeout / oneOf[time.Duration](t.dice, 3, 5, 8)
	if t.chance(0.1) {
		s.Stragglers, s.ReplaceStragglers, period = 1, t.chance(0.5), t.timeout/16
	}
	s.ViewChangeTimeout, s.BatchTimeout, s.HoldBack = t.timeout, period, oneOf(t.dice, 0, 0, t.timeout/5)
	if t.chance(0.5) {
		s.BlockRate = float64(s.Replicas) / period.Seconds()
	}
	s.Options = map[string]string{}
	for _, option := range t.protocol.Options {
		s.Options[option.Key] = t.pickOption(option)
	}

	w := &run.Workload
	w.Accounts, w.Payments = oneOf(t.dice, 4, 8, 24), oneOf(t.dice, 0.0, 46, 46, 100)
	w.MultiPayer, w.Underfunded = oneOf(t.dice, 0.0, 20, 60), oneOf(t.dice, 0.0, 10, 30)
	w.Assign = oneOf(t.dice, workload.AssignHash, workload.AssignBalanced)

	t.healAt = stormTimeouts * t.timeout
	run.Rate = load / t.timeout.Seconds()
	run.Duration, run.Warmup, run.Drain = t.healAt+calmLoadTimeouts*t.timeout, 0, 0
	t.config = run
	t.note("%s network, %.3g tx/s, heals at %v; settings %+v", run.Network, run.Rate, t.healAt, *s)
	t.note("workload: %d accounts, assigned by %s; %v%% payments, %v%% multi-payer, %v%% underfunded",
		w.Accounts, w.Assign, w.Payments, w.MultiPayer, w.Underfunded)
}

func (t *trial) pickOption(option orderer.Option) string {
	const smallValues = 8
	switch {
	case len(option.Choices) > 0:
		return oneOf(t.dice, option.Choices...)
	case t.chance(0.4):
		return option.Default
	case t.timely:
		// A bound on lag that is within a pipeline's depth, as rcc_sigma can be, is meant to depose correct leaders.
		return strconv.Itoa(min(option.Max, option.Min+2*smallValues))
	}
	return strconv.Itoa(min(option.Max, option.Min+t.IntN(smallValues)))
}

// limitAccounts comes once the genesis is whole.
func (t *trial) limitAccounts() {
	t.settings = t.cluster.Settings()
	if t.overloaded && t.chance(0.6) {
		t.settings.MaxAccounts = t.genesisSize() + oneOf(t.dice, 0, 8, 64)
		t.cluster.Configure(func(_ int, c *replica.Config) { c.Settings.MaxAccounts = t.settings.MaxAccounts })
		t.note("max_accounts is %d, of which the genesis has %d", t.settings.MaxAccounts, t.genesisSize())
	}
}

func (t *trial) genesisSize() int { return t.cluster.Workload().Genesis().Size() }
