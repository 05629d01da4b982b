package protocols_test

import (
	"slices"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// A block's digest does not cover how its transactions are spelled, and checkpoints hold the open ones.
func TestALeaderCannotSplitCheckpointsBySpelling(t *testing.T) {
	const witnessBytes = 100
	for name, respell := range map[string]func(raw []byte, to int) []byte{
		"padded length": func(raw []byte, to int) []byte {
			at := len(raw) - witnessBytes - 1
			return slices.Concat(raw[:at], []byte{witnessBytes | 0x80}, slices.Repeat([]byte{0x80}, to), []byte{0}, raw[at+1:])
		},
		"repeated key": func(raw []byte, to int) []byte {
			at := len(raw) - witnessBytes - 1
			return slices.Concat(raw[:at], []byte{byte(witnessBytes + 2 + to), 0x0a, byte(to)}, make([]byte, to), raw[at+1:])
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, "orthrus", func(run *config.Run) {
				run.Settings.EpochLength, run.Settings.EpochWindow, run.Duration = 1, 4, 4*time.Second
			})
			s.corrupt(func(int, replica.Env) fault.Behaviour {
				return fault.Behaviour{
					Propose: func(slot orderer.Slot, b *message.Block) {
						if s.Now() < 3*time.Second {
							b.Txs = append(b.Txs, s.junk(slot.SN, 0, 1, 2, 3))
						}
					},
					Send: func(to int, m message.Message) message.Message {
						p, proposes := m.(*message.Proposal)
						if !proposes {
							return m
						}
						proposal, block := *p, *p.Block
						proposal.Block, block.Txs = &block, nil
						for _, tx := range p.Block.Txs {
							respelled := *tx
							respelled.Raw = respell(tx.Raw, to)
							if same, err := ledger.Parse(s.ID(), respelled.Raw); err != nil || same.ID != tx.ID {
								t.Errorf("the other spelling is no longer this transaction: %v", err)
							}
							block.Txs = append(block.Txs, &respelled)
						}
						return &proposal
					},
				}
			}, 3)
			s.pass()
			s.expectViews()
		})
	}
}
