// Package adversary is a Byzantine replica that knows no particular attack. It does at random what its own keys
// allow, so it can find faults that nobody has thought of. A seed fixes all that it does.
package adversary

import (
	"crypto/ed25519"
	"math/rand/v2"
	"reflect"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Config is what the replica has.
type Config struct {
	ID        int
	Seed      uint64
	Settings  settings.Settings
	Lanes     int
	Cluster   ledger.ClusterID
	Partition bucket.Partition
	Keys      crypto.Keyring
	// Env sends past the adversary's own Send.
	Env replica.Env
	// SignTx signs a draft with the key of each debit.
	SignTx func(ledger.Draft, ...ed25519.PrivateKey) *ledger.Tx
}

// Adversary stands between a correct replica and its peers.
type Adversary struct {
	Config
	dice
	checker message.Checker
	// kinds has a place for each type of message, in the wire's order.
	kinds  []*kind
	kindOf map[reflect.Type]*kind

	temperament
	purse      purse
	proposedAt time.Duration
}

// kind is a type of message, with what the adversary does to it and has seen of it.
type kind struct {
	blank message.Message
	habits
	memory
	// relayed counts those since the last tick. Without a limit, two adversaries would echo each other for ever.
	relayed int
}

const (
	relaysPerTick = 2
	// novelties is how many messages of a type come before it counts as common.
	novelties = 32
)

// New draws a temperament from the seed.
func New(config Config) *Adversary {
	a := &Adversary{
		Config: config, dice: dice{rand.New(rand.NewPCG(config.Seed, uint64(config.ID)))},
		checker: message.Checker{Settings: config.Settings, Lanes: config.Lanes, Keys: config.Keys, Txs: trusting{}},
		kindOf:  map[reflect.Type]*kind{},
	}
	for _, blank := range wire.Blanks() {
		k := &kind{blank: blank}
		a.kinds, a.kindOf[reflect.TypeOf(blank)] = append(a.kinds, k), k
	}
	a.drawTemperament()
	return a
}

// trusting takes clients' signatures as good: the adversary never touches one.
type trusting struct{}

func (trusting) VerifyTxs([]*ledger.Tx) []int { return nil }

// Send returns what a peer gets now in place of one of the replica's messages, or nil.
func (a *Adversary) Send(to int, m message.Message) message.Message {
	k := a.kindOf[reflect.TypeOf(m)]
	k.remember(a.dice, m)
	if a.strikes(k.withhold, to) {
		return nil
	}
	if a.strikes(k.alter, to) {
		m = a.altered(m)
	}
	if a.strikes(a.respell, to) {
		m = a.respelled(m)
	}
	if a.strikes(k.delay, to) {
		a.Env.After(time.Duration(a.Int64N(int64(a.lateness))), func() { a.Env.Send(to, m) })
		return nil
	}
	return m
}

// Receive returns a peer's message, or nil if the replica is not to get it.
func (a *Adversary) Receive(from int, m message.Message) message.Message {
	k := a.kindOf[reflect.TypeOf(m)]
	k.remember(a.dice, m)
	relay := k.relay
	if k.seen <= novelties && a.curiosity.rate > relay.rate {
		relay = a.curiosity
	}
	if k.relayed < relaysPerTick && a.chance(relay.rate) {
		k.relayed++
		a.spread(relay, m)
	}
	if a.strikes(k.ignore, from) {
		return nil
	}
	return m
}

// Tick sends what no event calls for: old messages, made-up ones, and transactions.
func (a *Adversary) Tick() {
	if a.fickle && a.Env.Now() >= a.lastsUntil {
		a.drawTemperament()
	}
	for _, k := range a.kinds {
		if k.relayed = 0; !a.chance(k.volunteer.rate) {
			continue
		}
		m := k.recall(a.dice)
		if m == nil || a.chance(0.25) {
			m = a.invented(k.blank)
		}
		if m != nil {
			a.spread(k.volunteer, m)
		}
	}
	a.purse.allowance = min(a.purse.allowance+a.txsPerTick, max(a.txsPerTick, a.Settings.BatchSize))
	if a.chance(a.forward.rate) {
		a.forwardOwnTxs()
	}
}

// spread passes a message off as this replica's to a habit's victims: as it is, or altered, alike or for each.
func (a *Adversary) spread(h habit, m message.Message) {
	alter, alike := a.chance(0.75), a.chance(0.5)
	var version message.Message
	for to := range a.Settings.Replicas {
		if to == a.ID || !h.victims[to] {
			continue
		}
		switch {
		case version != nil && (alike || !alter):
		case alter:
			version = a.altered(m)
		case a.checker.Check(a.ID, m) == nil:
			version = m
		default:
			version = a.adopted(m)
		}
		a.Env.Send(to, version)
	}
}

// dice makes the adversary's random choices.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return p > 0 && d.Float64() < p }

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }
