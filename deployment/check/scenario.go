package check

import (
	"slices"
	"strconv"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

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
	run.Rate = oneOf(t.dice, 4.0, 10, 25) / t.timeout.Seconds()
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
	}
	return strconv.Itoa(min(option.Max, option.Min+t.IntN(smallValues)))
}

// pickByzantine gives faults to up to f replicas. They keep them after the network heals.
func (t *trial) pickByzantine() {
	s := t.config.Settings
	faulty := s.Faults()
	if t.chance(0.4) && t.report.Fault == "" {
		faulty = t.IntN(faulty + 1)
	}
	replicas := t.Perm(s.Replicas)
	t.correct = slices.Sorted(slices.Values(replicas[faulty:]))
	registered := fault.Registered()
	for _, id := range replicas[:faulty] {
		switch roll := t.Float64(); {
		case t.report.Fault != "":
			t.inject(id, t.report.Fault)
		case len(registered) > 0 && t.chance(0.3):
			t.inject(id, oneOf(t.dice, registered...))
		case roll < 0.2:
			t.addTwin(id)
		case roll < 0.35:
			t.inject(id, fault.Equivocate)
		case roll < 0.4:
			t.addAmnesia(id)
		default:
			for range 1 + t.IntN(2) {
				t.inject(id, oneOf(t.dice, t.byzantineKinds()...))
			}
		}
	}
}

// isWeather reports whether a kind of fault is one that the weather brings to any replica.
func isWeather(kind string) bool { return kind == fault.Restart || kind == fault.Partition }

func (t *trial) byzantineKinds() []string {
	return slices.DeleteFunc(fault.Kinds(), func(kind string) bool {
		return isWeather(kind) || fault.Validate(kind, t.protocol) != nil
	})
}

func (t *trial) inject(id int, kind string) {
	f := fault.Fault{Kind: kind, At: oneOf(t.dice, 0, t.between(0, t.healAt))}
	t.cluster.Inject(id, f)
	unknown := fault.IsRegistered(kind)
	t.replaying = t.replaying || unknown || kind == fault.Replay
	t.censoring = t.censoring || unknown || kind == fault.Censor
	t.note("replica %d: %s from %v", id, kind, f.At)
}

// addAmnesia makes a replica lose its disk, and with it the votes that bind it.
func (t *trial) addAmnesia(id int) {
	at := t.between(0, t.healAt)
	t.cluster.Distrust(id)
	t.cluster.At(at, func() {
		t.cluster.Wipe(id)
		t.cluster.Restart(id)
	})
	t.note("replica %d: loses its disk at %v", id, at)
}

// addTwin runs a replica twice. Until the network heals, each other replica hears only one of the two, and
// which one changes from time to time. After that, everyone hears both.
func (t *trial) addTwin(id int) {
	twin := t.cluster.Twin(id)
	t.note("replica %d: has a twin, %d", id, twin)
	for from := time.Duration(0); from < t.healAt; {
		until, withTwin := min(t.healAt, from+t.between(t.timeout/2, 3*t.timeout)), t.pickGroup()
		t.weather.add(from, until, dropIf(func(p sim.Packet) bool {
			return p.From == id && withTwin.has(p.To) || p.To == id && withTwin.has(p.From) ||
				p.From == twin && !withTwin.has(p.To) || p.To == twin && !withTwin.has(p.From)
		}))
		from = until
	}
}
