// Package fault makes a correct replica misbehave, by wrapping its Env, its Machine and its orderer. The
// wrappers are deterministic and work under both drivers. docs/faults.md describes each kind.
package fault

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// The kinds of fault. Crash and Restart end a process, so drivers carry them out themselves.
const (
	Crash      = "crash"
	Restart    = "restart"
	Partition  = "partition"
	Mute       = "mute"
	Equivocate = "equivocate"
	Censor     = "censor"
	Spoof      = "spoof"
	Stale      = "stale"
	Replay     = "replay"
	Rank       = "rank"
	RankLowest = "rank-lowest"
	Dark       = "dark"
	Flood      = "flood"
	Garbage    = "garbage"
	Adversary  = "adversary"
)

// Fault is one misbehaviour of one replica.
type Fault struct {
	Kind string
	// At is when it begins.
	At time.Duration
	// For is how long it lasts. With 0, it never ends.
	For time.Duration
	// Origin returns the time on the replica's Env.Now clock that At counts from; nil means 0. It is asked
	// each time, so a driver may return a time far ahead until its load begins.
	Origin func() time.Duration
	// Seed picks what an Adversary does.
	Seed uint64
}

func (f Fault) activeAt(now time.Duration) bool {
	if f.Origin != nil {
		now -= f.Origin()
	}
	return now >= f.At && (f.For == 0 || now < f.At+f.For)
}

type kind struct {
	name string
	// honest says that the replica never says anything that a correct one would not.
	honest bool
	// needsRanks and needsReferences name the part of a block that the kind falsifies.
	needsRanks, needsReferences bool
	// arm gives an actor its tricks. It is nil for the kinds that drivers carry out.
	arm func(*actor)
}

var builtIns = []kind{
	{name: Crash, honest: true},
	{name: Restart, honest: true},
	{name: Partition, honest: true, arm: partition},
	{name: Mute, arm: mute},
	{name: Equivocate, arm: equivocate},
	{name: Censor, arm: censor},
	{name: Spoof, needsReferences: true, arm: spoof},
	{name: Stale, needsReferences: true, arm: stale},
	{name: Replay, arm: replay},
	{name: Rank, needsRanks: true, arm: inflateRank},
	{name: RankLowest, needsRanks: true, arm: lowestRank},
	{name: Dark, arm: dark},
	{name: Flood, arm: flood},
	{name: Garbage, arm: garbage},
	{name: Adversary, arm: improvise},
}

// Kinds lists every kind of fault: the built-in ones, and then the registered ones.
func Kinds() []string {
	names := make([]string, len(builtIns))
	for i, k := range builtIns {
		names[i] = k.name
	}
	return append(names, Registered()...)
}

// Validate reports why a kind is unknown, or has no meaning for a protocol.
func Validate(kind string, p orderer.Protocol) error {
	k, known := lookup(kind)
	switch {
	case !known:
		return fmt.Errorf("unknown fault %q: choose from %s", kind, strings.Join(Kinds(), ", "))
	case k.needsRanks && !p.Ranks:
		return fmt.Errorf("fault %s has no meaning for %s, whose blocks carry no rank", kind, p.Name)
	case k.needsReferences && !p.References:
		return fmt.Errorf("fault %s has no meaning for %s, whose blocks carry no state reference", kind, p.Name)
	}
	return nil
}

// Honest reports whether the audit may trust a replica with this kind of fault: one that only stops or is cut off.
func Honest(kind string) bool {
	k, _ := lookup(kind)
	return k.honest
}

// AllHonest reports whether the audit may trust a replica with all these faults.
func AllHonest(faults []Fault) bool {
	return !slices.ContainsFunc(faults, func(f Fault) bool { return !Honest(f.Kind) })
}

func lookup(name string) (kind, bool) {
	if k, known := lookupBuiltIn(name); known {
		return k, true
	}
	return lookupRegistered(name)
}

func lookupBuiltIn(name string) (kind, bool) {
	if i := slices.IndexFunc(builtIns, func(k kind) bool { return k.name == name }); i >= 0 {
		return builtIns[i], true
	}
	return kind{}, false
}
