package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// watch follows the transactions that a backup has forwarded from one bucket. A leader is suspected only if
// it had room for them, or has since proposed more than could have been ahead of them. A full queue alone is
// not censorship.
type watch struct {
	lane, leader  int
	entries       []*bucket.Entry
	since, sentAt time.Duration
	// roomy counts the leader's later blocks that had room, and passed the transactions in all of them.
	roomy, passed int
}

func (r *Replica) watchBuckets(now time.Duration) {
	if now-r.watchedAt < r.pbft.Grace() {
		return
	}
	r.watchedAt = now
	for _, l := range r.lanes {
		l.watched = l.watched[:0]
	}
	for b, number := range r.routes {
		if number < 0 || !r.lanes[number].running() || r.lanes[number].current.CurrentLeader() == r.config.ID {
			r.watches[b] = watch{}
		} else {
			r.watchBucket(b, r.lanes[number], now)
		}
	}
}

func (r *Replica) watchBucket(b int, l *lane, now time.Duration) {
	w, leader := &r.watches[b], l.current.CurrentLeader()
	w.entries = slices.DeleteFunc(w.entries, r.noLongerWaits)
	if len(w.entries) == 0 || w.lane != l.number || w.leader != leader {
		*w = watch{lane: l.number, leader: leader, entries: r.overdue(b, now), since: now, sentAt: now - r.pbft.Retry()}
	}
	if len(w.entries) == 0 {
		return
	}
	l.watched = append(l.watched, b)
	if now-w.sentAt >= r.pbft.Retry() {
		w.sentAt = now
		forward := &message.Forward{}
		for _, e := range w.entries {
			forward.Txs = append(forward.Txs, e.Tx)
		}
		r.env.Send(leader, forward)
	}
	// Blocks that were in the pipeline already prove nothing.
	depth := r.settings.PipelineDepth
	ahead := r.pool.MostAhead(r.orderer.Turn(l.current.Head()).Buckets, r.settings.Replicas) + depth*r.settings.BatchSize
	if now-w.since > r.pbft.Timeout && (w.roomy > depth || w.passed > ahead) {
		r.log.Debug().Int("lane", l.number).Int("leader", leader).Msg("the leader passes over forwarded transactions")
		l.current.Suspect()
	}
}

// overdue returns a bucket's entries to forward. It drops all the spoiled ones ahead of them, however many.
func (r *Replica) overdue(b int, now time.Duration) []*bucket.Entry {
	for {
		entries := r.pool.Overdue(b, now-r.pbft.Timeout/2)
		if live := slices.DeleteFunc(entries, r.noLongerWaits); len(live) > 0 || len(entries) == 0 {
			return live
		}
	}
}

// noLongerWaits reports whether an entry is delivered, or drops it if another transaction has spent its nonce.
func (r *Replica) noLongerWaits(e *bucket.Entry) bool {
	if e.Tx == nil || e.Owed() {
		return e.Tx == nil
	}
	standing := r.executor.Lookup(e.Tx)
	if standing == (execution.Standing{}) || standing.Outcome == ledger.NonceTooFar {
		return false
	}
	if standing.Outcome.Refused() {
		r.env.Reply([]ledger.Receipt{{ID: e.Tx.ID, ReplyTo: e.Tx.ReplyTo, Outcome: standing.Outcome}})
	}
	r.pool.Drop(e)
	return true
}

// noteUnserved counts a delivered block against the forwards that its leader has had time to take in.
func (r *Replica) noteUnserved(l *lane, block *message.Block, now time.Duration) {
	if len(l.watched) == 0 || block.Kind != message.Regular {
		return
	}
	roomy := len(block.Txs) < r.settings.BatchSize && block.Size() < message.MaxBlockBytes-2*ledger.MaxTxBytes
	for _, b := range l.watched {
		if w := &r.watches[b]; now-w.since > r.pbft.Timeout/2+r.settings.HoldBack {
			w.passed += len(block.Txs)
			if roomy {
				w.roomy++
			}
		}
	}
}
