package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// lag is a stable checkpoint that this replica has yet to reach.
type lag struct {
	seq  uint64
	peer int
	// pruned says that the peer no longer has the blocks on the way there.
	pruned bool
	// marked is the replica's own last checkpoint, as of since.
	marked uint64
	since  time.Duration
}

// vouchedCheckpoint is the highest that f+1 peers have shown to be stable, or 0. A snapshot must be at least as
// new, or a faulty peer could hand out old ones, one after another. To ask for a newer one would be no better:
// a faulty peer may be the only one to have it.
func (r *Replica) vouchedCheckpoint() uint64 {
	shown := make([]uint64, len(r.peers))
	for i := range r.peers {
		shown[i] = r.peers[i].stable
	}
	slices.Sort(shown)
	return shown[len(shown)-1-r.pbft.Faults]
}

func (r *Replica) onStable(from int, m *message.Stable) {
	r.checkpoints.Learn(m.Cert)
	r.stabilize()
	r.peers[from].stable = m.Cert.Seq
	if m.Cert.Seq > r.marked && (r.lag.seq <= r.marked || (m.Pruned && !r.lag.pruned)) {
		r.lag = lag{seq: m.Cert.Seq, peer: from, pruned: m.Pruned, marked: r.marked, since: r.env.Now()}
	}
}

// considerTransfer fetches a snapshot only once the replica has failed for a while to get there by itself, so a
// peer that lies about having pruned cannot make it throw its state away. Even with every block at hand it can
// be stuck: at its window's end, having missed the votes for all the checkpoints inside.
func (r *Replica) considerTransfer(now time.Duration) {
	l, patience := &r.lag, r.pbft.Retry()
	if !l.pruned {
		patience = r.pbft.Timeout
		if l.marked != r.marked {
			l.marked, l.since = r.marked, now
		}
	}
	if l.seq > r.marked && now-l.since >= patience && !r.download.Active() {
		r.log.Info().Uint64("checkpoint", l.seq).Msg("far behind: fetching a snapshot")
		r.download.Begin(l.peer, max(r.marked+1, r.vouchedCheckpoint()), now)
	}
}

func (r *Replica) onChunkRequest(from int, request *message.ChunkRequest) {
	if chunk := r.server.Serve(from, request, r.stableChunk(), r.env.Now()); chunk != nil {
		r.serve(from, chunk)
	}
}

func (r *Replica) onChunk(from int, chunk *message.Chunk) {
	whole := r.download.Receive(from, chunk, r.env.Now())
	if whole == nil || whole.Cert.Seq <= r.checkpoints.Stable().Seq {
		return
	}
	next, err := r.prepare(whole)
	if err == nil {
		// Resuming erases the blocks below the cut, so the snapshot goes to disk first.
		r.env.Store(message.Key{Kind: message.SnapshotRecord}, whole)
		r.observer.Resumed(r.env.Now(), whole.Cert.Seq)
		err = r.resume(next)
	}
	if err != nil {
		r.log.Error().Err(err).Msg("a certified snapshot cannot be used: do all replicas run the same release?")
		return
	}
	r.log.Info().Uint64("checkpoint", whole.Cert.Seq).Msg("took a snapshot")
	r.sendStatus(from)
}
