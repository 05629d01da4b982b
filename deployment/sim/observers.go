package sim

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// observers passes each event to all.
type observers []trail.Observer

func (all observers) Proposed(at time.Duration, b trail.BlockID, txs []*ledger.Tx, arrived []time.Duration) {
	for _, o := range all {
		o.Proposed(at, b, txs, arrived)
	}
}

func (all observers) Delivered(at time.Duration, b trail.BlockID, rank uint64, digest [32]byte, txs []*ledger.Tx) {
	for _, o := range all {
		o.Delivered(at, b, rank, digest, txs)
	}
}

func (all observers) Ordered(at time.Duration, b trail.BlockID) {
	for _, o := range all {
		o.Ordered(at, b)
	}
}

func (all observers) Settled(at time.Duration, receipts []ledger.Receipt) {
	for _, o := range all {
		o.Settled(at, receipts)
	}
}

func (all observers) Checkpointed(at time.Duration, seq uint64, digest [32]byte, totals ledger.Totals) {
	for _, o := range all {
		o.Checkpointed(at, seq, digest, totals)
	}
}

func (all observers) Resumed(at time.Duration, seq uint64) {
	for _, o := range all {
		o.Resumed(at, seq)
	}
}

func (all observers) ViewChanged(at time.Duration, epoch uint64, lane int, view uint64, leader int) {
	for _, o := range all {
		o.ViewChanged(at, epoch, lane, view, leader)
	}
}

func (all observers) Stopped(at time.Duration, totals ledger.Totals) {
	for _, o := range all {
		o.Stopped(at, totals)
	}
}
