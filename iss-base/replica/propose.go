package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// leading is a lane's state at its leader.
type leading struct {
	proposedAt, wakeAt time.Duration
	// roundTime is a moving average of the time from proposal to delivery.
	roundTime time.Duration
	inFlight  []proposal
	// petitions are the entries that wait for room in the lane's share of new accounts, in order.
	petitions []*bucket.Entry
}

type proposal struct {
	block   *message.Block
	entries []*bucket.Entry
	at      time.Duration
}

// propose makes a lane's next block if it is time to, and reports whether it did.
func (r *Replica) propose(l *lane) bool {
	in := l.current
	if !l.running() || !in.CanPropose() {
		return false
	}
	slot := in.Next()
	turn := r.turn(l, slot)
	if !turn.Open {
		return false
	}
	now := r.env.Now()
	adoptBy := now - r.pbft.Timeout
	waiting := r.pool.Waiting(turn.Buckets)
	if oldest := r.pool.Oldest(turn.Adopt); oldest != nil && oldest.Arrived <= adoptBy {
		waiting++
	}
	// Backups cannot tell that a transaction is held back, so an empty block must show them that the leader is alive.
	if turn.Optional && !turn.Urgent && waiting == 0 && !r.pool.Holding(turn.Buckets) {
		return false
	}
	proposedAt, due := r.due(l, turn, waiting, now)
	if !due || (in.Ranked && !r.reportsOf(l).Ready(slot.SN, r.highest.Rank())) {
		return false
	}

	batch := bucket.Batch{Limit: r.settings.BatchSize}
	l.tab.dropFrom(slot.SN)
	tally := r.newTally(l)
	funded := func(e *bucket.Entry) bool { return r.reserveFunds(l, e, now) }
	ready := func(e *bucket.Entry) bool { return tally.admitEntry(e, funded) }
	// Adopted transactions go first in every other block only, or a stream of them would starve the lane's own.
	if slot.SN%2 == 0 {
		r.pool.Take(&batch, turn.Adopt, adoptBy, ready)
	}
	r.pool.Take(&batch, turn.Buckets, now, ready)
	r.pool.Take(&batch, turn.Adopt, adoptBy, ready)
	if len(batch.Entries) == 0 && waiting > 0 {
		// All were held back or refused. They no longer count as waiting, so ask again whether an empty block is due.
		return true
	}
	l.leading.proposedAt = proposedAt
	r.putOnTab(l, slot.SN, tally.charge)
	r.send(l, slot, batch.Entries, now)
	return true
}

func (r *Replica) send(l *lane, slot orderer.Slot, entries []*bucket.Entry, now time.Duration) {
	txs, arrived := make([]*ledger.Tx, len(entries)), make([]time.Duration, len(entries))
	for i, e := range entries {
		txs[i], arrived[i] = e.Tx, e.Arrived
	}
	block := &message.Block{Instance: slot.Instance, SN: slot.SN, Txs: slices.Clone(txs)}
	p := &message.Proposal{Block: block}
	if l.current.Ranked {
		slot.Certified = r.proveRank(l, p)
	}
	r.orderer.Seal(slot, block)
	block.Digest = block.Hash()

	r.funds.proposed(block, txs)
	l.leading.inFlight = append(l.leading.inFlight, proposal{block: block, entries: entries, at: now})
	r.observer.Proposed(now, blockID(block), txs, arrived)
	l.current.Propose(p)
	r.agenda.visit(l)
}

// retireProposals ends this replica's proposal for the slot of a delivered block.
func (r *Replica) retireProposals(l *lane, delivered *message.Block, now time.Duration) {
	lead := &l.leading
	if len(lead.inFlight) == 0 || lead.inFlight[0].block.SN != delivered.SN {
		return
	}
	mine := lead.inFlight[0]
	lead.inFlight = slices.Delete(lead.inFlight, 0, 1)
	lead.roundTime += (now - mine.at - lead.roundTime) / 4
	r.pool.Return(mine.entries)
	if mine.block != delivered {
		r.releaseFunds(mine.block)
	}
}

// withdraw returns the transactions of undelivered proposals to their buckets, when a view or an instance ends.
func (r *Replica) withdraw(l *lane) {
	for _, mine := range slices.Backward(l.leading.inFlight) {
		r.pool.Return(mine.entries)
		r.releaseFunds(mine.block)
	}
	l.leading.inFlight, l.leading.petitions = nil, nil
}
