package orderer

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Protocol describes an orderer to the rest of the platform. Only Name and New are required.
type Protocol struct {
	// Name is what --protocol takes.
	Name string
	// Summary says in a line how the protocol orders.
	Summary string
	// New makes one replica's orderer.
	New func(Host) Orderer
	// Options are the protocol's own config keys.
	Options []Option
	// Scheme sorts transactions into buckets.
	Scheme bucket.Scheme
	// Buckets gives their number. With nil there is one for each replica.
	Buckets func(settings.Settings) int
	// ExtraLanes is the number of lanes beyond one for each replica.
	ExtraLanes int
	// Executor makes the ledger. With nil, transactions run one at a time, in the order of Host.Execute.
	Executor func(execution.Config) execution.Executor
	// Ranks and References say that blocks carry a Rank and a State, which faults can then falsify.
	Ranks, References bool
	// HaltsTogether says that when one leader fails, the instances of all change view. The checker then allows
	// a faulty leader to cost correct ones theirs.
	HaltsTogether bool
}

var registry = map[string]Protocol{}

// Register adds a protocol. Call it from an init function. It panics if the name is taken or New is nil.
func Register(p Protocol) {
	if _, taken := registry[p.Name]; taken || p.Name == "" || p.New == nil {
		panic(fmt.Sprintf("orderer: cannot register %q: a protocol needs New and a name of its own", p.Name))
	}
	registry[p.Name] = p
}

// Names lists the registered protocols in alphabetical order.
func Names() []string { return slices.Sorted(maps.Keys(registry)) }

// Lookup finds a registered protocol.
func Lookup(name string) (Protocol, error) {
	p, ok := registry[name]
	if !ok {
		return p, fmt.Errorf("unknown protocol %q: choose from %s", name, strings.Join(Names(), ", "))
	}
	return p, nil
}

// Resolve validates settings and returns their protocol, and a copy in which each of its options has a value.
// Options of other protocols are left out, so that one sweep can set them for all.
func Resolve(s settings.Settings) (Protocol, settings.Settings, error) {
	p, err := Lookup(s.Protocol)
	if err != nil {
		return p, s, err
	}
	given := s.Options
	s.Options = make(map[string]string, len(p.Options))
	for _, option := range p.Options {
		value, ok := given[option.Key]
		if !ok {
			value = option.Default
		}
		if err := option.Validate(value); err != nil {
			return p, s, err
		}
		s.Options[option.Key] = value
	}
	return p, s, s.Validate()
}

// Lanes is the number of lanes that the protocol may open.
func (p Protocol) Lanes(s settings.Settings) int { return s.Replicas + p.ExtraLanes }

// Partition is how the protocol sorts transactions, under resolved settings.
func (p Protocol) Partition(s settings.Settings, genesis *ledger.Genesis) bucket.Partition {
	buckets := s.Replicas
	if p.Buckets != nil {
		buckets = p.Buckets(s)
	}
	return bucket.Partition{Scheme: p.Scheme, Buckets: buckets, Assigner: genesis.Assigner(buckets)}
}
