package adversary

import (
	"reflect"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// Turn sets the pace of a slot that the replica leads.
func (a *Adversary) Turn(slot orderer.Slot, turn orderer.Turn) orderer.Turn {
	if a.gap > 0 {
		pause := min(a.gap*time.Duration(a.burst), a.Settings.Timeout()*7/8)
		turn.Open = turn.Open && (slot.SN%a.burst != 0 || a.Env.Now() >= a.proposedAt+pause)
		turn.Urgent, turn.Unpaced = true, true
	}
	return turn
}

// Propose changes a block for all peers alike, so that it may be delivered.
func (a *Adversary) Propose(block *message.Block, buckets []int) {
	a.proposedAt = a.Env.Now()
	if len(buckets) > 0 && a.chance(a.stuff) {
		if block.Txs = slices.Clip(block.Txs); a.selfish {
			block.Txs = nil
		}
		for len(block.Txs) < a.Settings.BatchSize && a.purse.allowance > 0 {
			block.Txs = append(block.Txs, a.mint(buckets))
		}
	}
	if !a.chance(a.tamper) {
		return
	}
	// The correct replica inside goes on with this block, so it must be well formed and stay in its slot.
	changed := clone(block)
	a.mutate(reflect.ValueOf(changed).Elem(), "")
	changed.Instance, changed.SN = block.Instance, block.SN
	if a.repair(changed); a.checker.Check(a.ID, changed) == nil {
		*block = *changed
	}
}
