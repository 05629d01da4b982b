package replica

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// judge is a backup's verdict on a proposal whose form and signatures are already checked.
func (r *Replica) judge(slot orderer.Slot, p *message.Proposal) orderer.Verdict {
	l := r.lanes[slot.Instance.Lane]
	verdict, fault := r.examine(l, slot, p)
	switch verdict {
	case orderer.Defer:
		l.deferred = true
		r.pursue(l, p.Block)
	case orderer.Reject:
		r.log.Warn().Int("lane", l.number).Uint64("sn", slot.SN).Int("leader", l.current.CurrentLeader()).
			Str("cause", fault).Msg("refused a proposal")
	}
	return verdict
}

func (r *Replica) examine(l *lane, slot orderer.Slot, p *message.Proposal) (verdict orderer.Verdict, fault string) {
	turn := r.orderer.Turn(slot)
	if !turn.Open || r.env.Now() < l.accusedUntil {
		return orderer.Defer, ""
	}
	if l.current.Ranked {
		var proven bool
		if slot.Certified, proven = r.rule.Certified(p.Reports, slot.SN); !proven {
			return orderer.Reject, "too few or stale rank reports"
		}
	} else if p.Block.Rank != 0 {
		return orderer.Reject, "a rank in an instance that has none"
	}
	if !r.inBuckets(p.Block, turn) {
		return orderer.Reject, "a transaction from another leader's bucket"
	}
	if verdict := r.orderer.Check(slot, p.Block); verdict != orderer.Accept {
		return verdict, "it breaks the protocol's rules"
	}
	if !r.admitBlock(l, p.Block) {
		l.awaitsExecution = true
		return orderer.Defer, ""
	}
	return orderer.Accept, ""
}

func (r *Replica) inBuckets(block *message.Block, turn orderer.Turn) bool {
	if len(block.Txs) == 0 {
		return true
	}
	clear(r.allowed)
	for _, buckets := range [][]int{turn.Buckets, turn.Adopt} {
		for _, b := range buckets {
			r.allowed[b] = true
		}
	}
	buckets := make([]int, 0, 8)
	for _, tx := range block.Txs {
		buckets = r.partition.Of(tx, buckets[:0])
		if !slices.ContainsFunc(buckets, func(b int) bool { return r.allowed[b] }) {
			return false
		}
	}
	return true
}
