package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

func (r *Replica) onStable(from int, m *message.Stable) {
	r.checkpoints.Learn(m.Cert)
	r.stabilize()
	if s := &r.sync; m.Pruned && m.Cert.Seq > r.marked && s.pruned <= r.marked {
		s.pruned, s.prunedFrom, s.prunedAt = m.Cert.Seq, from, r.env.Now()
	}
}

// considerTransfer fetches a snapshot only if the replica has failed for a while to reach that checkpoint by
// itself. So a peer that lies about having pruned cannot make it throw its state away.
func (r *Replica) considerTransfer(now time.Duration) {
	s := &r.sync
	if s.pruned > r.marked && now-s.prunedAt >= r.pbft.Retry() && !r.download.Active() {
		r.log.Info().Uint64("checkpoint", s.pruned).Msg("far behind: fetching a snapshot")
		r.download.Begin(s.prunedFrom, s.pruned, now)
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
