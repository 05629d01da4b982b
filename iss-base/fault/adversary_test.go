package fault_test

import (
	"bytes"
	"crypto/sha256"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const culprit = 1

// record runs a cluster with an adversary, and returns it with all its packets and their encodings as sent.
func record(t *testing.T, seed uint64) (c *sim.Cluster, packets []sim.Packet, encodings [][]byte) {
	c = smallCluster(t, time.Second)
	c.Inject(culprit, fault.Fault{Kind: fault.Adversary, Seed: seed})
	c.SetFilter(func(p sim.Packet) sim.Fate {
		packets, encodings = append(packets, p), append(encodings, wire.Append(nil, p.Message))
		return sim.Fate{}
	})
	if c.RunUntil(time.Second); c.Err() != nil {
		t.Fatalf("seed %d: %v", seed, c.Err())
	}
	return c, packets, encodings
}

func TestAnAdversaryFollowsItsSeed(t *testing.T) {
	t.Parallel()
	digest := func(seed uint64) [32]byte {
		_, _, encodings := record(t, seed)
		return sha256.Sum256(slices.Concat(encodings...))
	}
	if first, again, other := digest(1), digest(1), digest(2); first != again || first == other {
		t.Errorf("seed 1 gave %x and %x, and seed 2 %x", first[:4], again[:4], other[:4])
	}
}

func TestAdversariesSendEveryTypeOfMessageAndMostPass(t *testing.T) {
	t.Parallel()
	types, own := map[reflect.Type]bool{}, fault.AdversaryAccounts(culprit, 4)
	var sent, invalid, minted int
	for seed := range uint64(30) {
		c, packets, encodings := record(t, seed)
		invalid += c.Traffic().Invalid
		for i, p := range packets {
			if !bytes.Equal(wire.Append(nil, p.Message), encodings[i]) {
				t.Fatalf("seed %d: a %T changed after replica %d sent it", seed, p.Message, p.From)
			}
			if p.From != culprit {
				continue
			}
			sent++
			types[reflect.TypeOf(p.Message)] = true
			if m, ok := p.Message.(*message.Proposal); ok && len(m.Block.Txs) > 0 && slices.Contains(own, m.Block.Txs[0].Debits[0].Account) {
				minted++
			}
		}
	}
	if len(types) != len(wire.Blanks()) || invalid == 0 || invalid > sent/10 || minted == 0 {
		t.Errorf("%d of %d types; %d of %d messages are invalid; %d blocks begin with its own transaction",
			len(types), len(wire.Blanks()), invalid, sent, minted)
	}
}
