package check

import (
	"math"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// byzantine is what the checks must allow for, of the faults that a seed picked.
type byzantine struct {
	// replaying and censoring say that a replica does so for good. Then some block always waits for the global
	// log, or a hostile client's transaction may wait at too few replicas to depose the censor.
	replaying, censoring bool
	// minting says that a replica may make transactions of its own, until it has ceased.
	minting, ceased bool
	// purses are the adversaries' accounts.
	purses []ledger.Address
}

// pickByzantine gives faults to up to f replicas. They keep them after the network heals.
func (t *trial) pickByzantine() {
	s := t.config.Settings
	faulty := s.Faults()
	if t.chance(0.4) && t.report.Fault == "" && !t.adversarial {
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
		case t.adversarial:
			t.inject(id, fault.Adversary)
		case roll < 0.25:
			t.addTwin(id)
		case roll < 0.45:
			t.inject(id, fault.Equivocate)
		case roll < 0.5:
			t.addAmnesia(id)
		default:
			for range 1 + t.IntN(2) {
				t.inject(id, oneOf(t.dice, t.scriptedKinds()...))
			}
		}
	}
}

// isWeather reports whether a kind of fault is one that the weather brings to any replica.
func isWeather(kind string) bool { return kind == fault.Restart || kind == fault.Partition }

// isOpenEnded reports whether the checker cannot know what a kind of fault does.
func isOpenEnded(kind string) bool { return kind == fault.Adversary || fault.IsRegistered(kind) }

func (t *trial) scriptedKinds() []string {
	return slices.DeleteFunc(fault.Kinds(), func(kind string) bool {
		return isWeather(kind) || isOpenEnded(kind) || fault.Validate(kind, t.protocol) != nil
	})
}

func (t *trial) inject(id int, kind string) {
	f := fault.Fault{Kind: kind, At: oneOf(t.dice, 0, t.between(0, t.healAt)), Seed: t.report.Seed}
	if isOpenEnded(kind) {
		t.minting, f.At, f.Origin = true, f.At/2, t.untilCeased
	}
	if kind == fault.Adversary {
		for _, address := range fault.AdversaryAccounts(id, t.config.Settings.Replicas) {
			t.cluster.Workload().Genesis().Accounts[address] = ledger.NewAmount(oneOf[uint64](t.dice, 0, 4, 40))
			t.purses = append(t.purses, address)
		}
	}
	t.cluster.Inject(id, f)
	t.replaying = t.replaying || kind == fault.Replay
	t.censoring = t.censoring || kind == fault.Censor
	t.note("replica %d: %s from %v", id, kind, f.At)
}

// untilCeased is an origin that ends a fault, by moving out of reach.
func (t *trial) untilCeased() time.Duration {
	if t.ceased {
		return math.MaxInt64
	}
	return 0
}

// addAmnesia makes a replica lose its disk, and vote on as though it had never voted.
func (t *trial) addAmnesia(id int) {
	at := t.between(0, t.healAt)
	t.cluster.Distrust(id)
	t.cluster.At(at, func() {
		t.cluster.WipeUnnoticed(id)
		t.cluster.Restart(id)
	})
	t.note("replica %d: loses its disk at %v, and does not rejoin", id, at)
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
