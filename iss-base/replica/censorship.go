package replica

import (
	"maps"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// watch follows the overdue transactions in one line of a bucket, which the backup forwards unless they are owed.
// A leader is suspected only if it had room for them, or has since proposed more than could have been ahead of
// them. A full queue alone is not censorship.
type watch struct {
	bucket, lane, leader int
	view                 uint64
	entries              []*bucket.Entry
	since, sentAt        time.Duration
	// allowance counts only the legs that were owed when the watch began, so nothing that the leader does gives it more time.
	allowance int
	// roomy counts the leader's later blocks that had room, and passed weighs the transactions in all of them.
	roomy, passed int
	// openings is the lane's count of them when a watch on joint transactions began.
	openings map[int]int
	// turnBy is the lane's count of growing blocks by which a petition must have had its turn, or 0.
	turnBy int
	// accuses says that the leader was found to pass them over, when they were last looked at.
	accuses bool
}

// bucketWatch has a watch for each line of a bucket.
type bucketWatch struct {
	lines []watch
	at    time.Duration
}

// watchBuckets is called on each tick, and when instances open: short ones might all fall between two ticks.
// A bucket that is between instances keeps its watches.
func (r *Replica) watchBuckets(now time.Duration) {
	for b, number := range r.routes {
		w := &r.watches[b]
		if now-w.at < r.pbft.Grace() || number < 0 || !r.lanes[number].running() {
			continue
		}
		l := r.lanes[number]
		if w.at = now; l.current.CurrentLeader() == r.config.ID {
			clear(w.lines)
			continue
		}
		for line := range w.lines {
			r.watchLine(b, bucket.Line(line), l, now)
		}
	}
}

func (r *Replica) watchLine(b int, line bucket.Line, l *lane, now time.Duration) {
	w, leader, view := &r.watches[b].lines[line], l.current.CurrentLeader(), l.current.View()
	w.entries = r.stillWaiting(l, w.entries, now)
	if len(w.entries) == 0 || w.lane != l.number || w.leader != leader || w.view != view {
		*w = watch{
			bucket: b, lane: l.number, leader: leader, view: view,
			entries: r.overdue(l, b, line, now), since: now, sentAt: now - r.pbft.Retry(),
		}
		if len(w.entries) == 0 {
			return
		}
		w.allowance = r.allowance(l, line)
		if line == bucket.Joint {
			w.openings = maps.Clone(l.crowding.openings)
		}
		if !slices.Contains(l.watches, w) {
			l.watches = append(l.watches, w)
		}
	}
	if line != bucket.Owed {
		w.allowance = max(w.allowance, r.allowance(l, line)) // the lane may have been given more buckets
	}
	if line != bucket.Owed && now-w.sentAt >= r.pbft.Retry() {
		w.sentAt = now
		forward := &message.Forward{}
		for _, e := range w.entries {
			forward.Txs = append(forward.Txs, e.Tx)
		}
		r.env.Send(leader, forward)
	}
	if line == bucket.Joint && slices.ContainsFunc(w.entries, func(e *bucket.Entry) bool { return r.waitsForRoom(l, w, e.Tx, now) }) {
		w.roomy, w.passed = 0, 0
	}
	w.accuses = now-w.since > r.pbft.Timeout && (w.roomy > r.settings.PipelineDepth || w.passed > w.allowance) && !r.awaitsItsTurn(l, w, now)
	if w.accuses {
		r.log.Debug().Int("lane", l.number).Int("leader", leader).Msg("the leader passes over transactions")
		r.agenda.suspects = append(r.agenda.suspects, l.current)
	}
}

// allowance is the most weight that a correct leader proposes before what is now in one of its lines.
func (r *Replica) allowance(l *lane, line bucket.Line) int {
	turn := r.orderer.Turn(l.current.Head())
	ahead := r.pool.MostAheadIn(turn.Buckets, line, r.settings.Replicas)
	if len(turn.Adopt) > 0 {
		ahead = 2*ahead + r.heaviestBlock()
	}
	// Blocks that were in the pipeline already prove nothing.
	return ahead + r.settings.PipelineDepth*r.heaviestBlock()
}

// renewAccusation complains about a censor as soon as its next instance opens, and holds this replica's first
// vote back for a moment. A short instance could otherwise end before each view change.
func (r *Replica) renewAccusation(l *lane) {
	waits := func(e *bucket.Entry) bool { return e.Tx != nil }
	for _, w := range l.watches {
		if w.accuses && w.lane == l.number && w.leader == l.current.CurrentLeader() && slices.ContainsFunc(w.entries, waits) {
			r.agenda.suspects = append(r.agenda.suspects, l.current)
			l.accusedUntil = r.env.Now() + r.pbft.Grace()
			return
		}
	}
}

// overdue returns a line's entries to watch. It drops all the spoiled ones ahead of them, however many.
func (r *Replica) overdue(l *lane, b int, line bucket.Line, now time.Duration) []*bucket.Entry {
	for {
		entries := r.pool.OverdueIn(b, line, now-r.pbft.Timeout/2)
		if live := r.stillWaiting(l, entries, now); len(live) > 0 || len(entries) == 0 {
			return live
		}
	}
}

// stillWaiting leaves out the entries that are delivered, and drops those that the leader need not propose.
// Of those that it may lack the share for, the first stays: the leader takes its forwarding as a petition.
func (r *Replica) stillWaiting(l *lane, entries []*bucket.Entry, now time.Duration) []*bucket.Entry {
	petitioned := false
	return slices.DeleteFunc(entries, func(e *bucket.Entry) bool {
		if e.Tx == nil || e.Owed() {
			return e.Tx == nil
		}
		switch r.dropIfSpoiled(e); {
		case e.Tx == nil:
		case r.mayLackGaps(e.Tx), petitioned && r.mayLackShare(l, e.Tx, now):
			r.refuse(e, ledger.Busy)
		case !petitioned:
			petitioned = r.census.NewAccounts(e.Tx) > 0
		}
		return e.Tx == nil
	})
}

// noteUnserved counts a delivered block against the transactions that its leader has had time to take in.
func (r *Replica) noteUnserved(l *lane, block *message.Block, now time.Duration) {
	l.watches = slices.DeleteFunc(l.watches, func(w *watch) bool { return len(w.entries) == 0 || w.lane != l.number })
	if block.Kind == message.Close {
		for _, w := range l.watches {
			*w = watch{} // its leader has answered for them
		}
	}
	if len(l.watches) == 0 || block.Kind != message.Regular {
		return
	}
	roomy := len(block.Txs) < r.settings.BatchSize && block.Size() < message.MaxBlockBytes-2*ledger.MaxTxBytes
	weight := 0
	for _, tx := range block.Txs {
		weight += r.pool.Weight(tx)
	}
	for _, w := range l.watches {
		if r.routes[w.bucket] == l.number && now-w.since > r.pbft.Timeout/2+r.settings.HoldBack {
			w.passed += weight
			if roomy {
				w.roomy++
			}
		}
	}
}

// heaviestBlock is the most weight of a block. One can be full both of small transactions and of large ones' bytes.
func (r *Replica) heaviestBlock() int {
	if r.settings.BatchSize*ledger.MaxTxBytes < message.MaxBlockBytes {
		return r.settings.BatchSize
	}
	return 2 * r.settings.BatchSize
}
