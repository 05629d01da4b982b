package conformance

import (
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

const (
	culprit  = 1
	faultAt  = 2 * time.Second
	faultFor = 4 * time.Second // of a restart or a partition
)

// evidence is what the culprit put on the wire from faultAt on, and what came of it.
type evidence struct {
	sent      []sim.Packet
	proposals []*message.Proposal // as replica 0 got them
	fetches   int                 // by the others, of the culprit's blocks
	deposed   bool
	invalid   int
}

func gather(t *testing.T, protocol, kind string) evidence {
	run := baseRun(protocol)
	run.Duration, run.Settings.EpochWindow = 12*time.Second, 16
	run.Faults = []config.Fault{{Kind: kind, Count: 1, At: faultAt}}
	if kind == fault.Restart || kind == fault.Partition {
		run.Faults[0].For = faultFor
	}
	if kind == fault.Adversary {
		run.Faults[0].For = run.Duration - faultAt // or its own transactions would never end
	}
	if kind == "" {
		run.Faults = nil
	}
	c := start(t, run)
	var e evidence
	c.SetFilter(func(p sim.Packet) sim.Fate {
		if p.At <= faultAt+time.Millisecond || p.At > run.Duration {
			return sim.Fate{}
		}
		if p.From == culprit {
			e.sent = append(e.sent, p)
		}
		switch m := p.Message.(type) {
		case *message.Proposal:
			if p.From == culprit && p.To == 0 && m.Block.Instance.Lane == culprit {
				e.proposals = append(e.proposals, m)
			}
		case *message.Fetch:
			if p.From != culprit && m.Instance.Lane == culprit {
				e.fetches++
			}
		case *message.ViewChange:
			e.deposed = e.deposed || p.From != culprit && m.Instance.Lane == culprit
		}
		return sim.Fate{}
	})
	c.finish()
	e.invalid = c.Traffic().Invalid
	return e
}

func (e evidence) anySent(matches func(sim.Packet) bool) bool {
	return slices.ContainsFunc(e.sent, matches)
}

func (e evidence) anyBlock(matches func(*message.Block) bool) bool {
	return slices.ContainsFunc(e.proposals, func(p *message.Proposal) bool { return matches(p.Block) })
}

func (e evidence) silentForAWhile() bool {
	return len(e.sent) > 0 && e.sent[0].At >= faultAt+faultFor
}

// signs says, for each kind, how it shows on the wire and whether Orthrus must depose the leader for it.
var signs = map[string]struct {
	shows   func(evidence) bool
	deposes bool
}{
	fault.Crash:     {func(e evidence) bool { return len(e.sent) == 0 }, true},
	fault.Restart:   {evidence.silentForAWhile, true},
	fault.Partition: {evidence.silentForAWhile, true},
	fault.Mute: {func(e evidence) bool {
		return len(e.proposals) > 0 && !e.anySent(func(p sim.Packet) bool {
			vote, ok := p.Message.(*message.Vote)
			return ok && vote.Instance.Lane != culprit
		})
	}, false},
	fault.Equivocate: {func(e evidence) bool {
		return e.anySent(func(p sim.Packet) bool {
			rival, ok := p.Message.(*message.Proposal)
			return ok && e.anyBlock(func(b *message.Block) bool {
				return b.Instance == rival.Block.Instance && b.SN == rival.Block.SN && b.Digest != rival.Block.Digest
			})
		})
	}, false},
	fault.Censor: {func(e evidence) bool {
		// The first blocks still hold what it took in before.
		e.proposals = e.proposals[3:]
		return len(e.proposals) > 0 && !e.anyBlock(func(b *message.Block) bool { return slices.ContainsFunc(b.Txs, fault.Censored) })
	}, true},
	fault.Spoof: {func(e evidence) bool {
		return e.anyBlock(func(b *message.Block) bool { return slices.Max(b.State) > 1000 })
	}, true},
	fault.Stale: {func(e evidence) bool {
		return len(e.proposals) > 10 && e.proposals[10].Block.State[0] == e.proposals[0].Block.State[0]
	}, true},
	fault.Replay: {func(e evidence) bool {
		seen := map[*ledger.Tx]int{}
		return e.anyBlock(func(b *message.Block) bool {
			return slices.ContainsFunc(b.Txs, func(tx *ledger.Tx) bool { seen[tx]++; return seen[tx] > 2 })
		})
	}, false},
	fault.Rank: {func(e evidence) bool { return e.anyBlock(func(b *message.Block) bool { return b.Rank > 1000 }) }, true},
	fault.Dark: {func(e evidence) bool { return e.fetches > 0 }, false},
	fault.Flood: {func(e evidence) bool {
		return e.invalid == 0 && e.anySent(func(p sim.Packet) bool {
			vote, ok := p.Message.(*message.Vote)
			return ok && vote.SN > 1000
		})
	}, false},
	fault.Garbage: {func(e evidence) bool { return e.invalid > 0 }, false},
}

func TestEachFaultShowsOnTheWireAndMeetsItsDefence(t *testing.T) {
	correct := gather(t, "orthrus", "")
	for _, kind := range fault.Kinds() {
		if kind == fault.RankLowest || kind == fault.Adversary {
			continue // the one shows only in a straggler, and the other differs from seed to seed
		}
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			sign, e := signs[kind], gather(t, "orthrus", kind)
			if !sign.shows(e) || sign.shows(correct) {
				t.Errorf("its sign shows at the faulty replica: %v, and at a correct one: %v", sign.shows(e), sign.shows(correct))
			}
			if e.deposed != sign.deposes {
				t.Errorf("deposed: %v, want %v", e.deposed, sign.deposes)
			}
		})
	}
}

func TestAByzantineStragglerPicksLowerRanks(t *testing.T) {
	rankSum := func(faults ...fault.Fault) (sum uint64) {
		const straggler = 3
		run := baseRun("ladon")
		run.Settings.Stragglers, run.Settings.ViewChangeTimeout, run.Settings.EpochLength = 1, 0, 1000
		c := start(t, run)
		for _, f := range faults {
			c.Inject(straggler, f)
		}
		c.SetFilter(func(p sim.Packet) sim.Fate {
			if m, ok := p.Message.(*message.Proposal); ok && p.From == straggler && p.To == 0 && m.Block.SN < 3 {
				sum += m.Block.Rank
			}
			return sim.Fate{}
		})
		c.finish()
		return sum
	}
	if honest, lowest := rankSum(), rankSum(fault.Fault{Kind: fault.RankLowest}); lowest >= honest {
		t.Errorf("its first ranks add up to %d, and an honest straggler's to %d", lowest, honest)
	}
}

func TestEveryProtocolConfirmsEverythingUnderEveryFault(t *testing.T) {
	skipIfShort(t)
	eachProtocol(t, func(t *testing.T, name string) {
		protocol, _ := orderer.Lookup(name)
		for _, kind := range fault.Kinds() {
			if fault.Validate(kind, protocol) == nil {
				t.Run(kind, func(t *testing.T) { gather(t, name, kind) })
			}
		}
	})
}

func TestALeaderGetsItsInstanceBack(t *testing.T) {
	run := baseRun("orthrus")
	run.Duration = 20 * time.Second
	run.Faults = []config.Fault{{Kind: fault.Restart, Count: 1, At: faultAt, For: faultFor}}
	c := start(t, run)
	leader := func() int { return c.Replica(0).Status().Lanes[culprit].Leader }
	if c.RunUntil(faultAt + faultFor); leader() == culprit {
		t.Fatal("a replica that is down still leads")
	}
	if c.finish(); leader() != culprit {
		t.Errorf("replica %d leads the instance of replica %d, which is back", leader(), culprit)
	}
}
