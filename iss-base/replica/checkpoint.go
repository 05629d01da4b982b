package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/internal/checkpoint"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// mark notes the ordering side of a checkpoint, and asks the executor for the ledger's.
func (r *Replica) mark(at orderer.Checkpoint) {
	state := checkpoint.State{Cut: make([]checkpoint.Position, len(r.lanes)), Orderer: at.State}
	for number, height := range at.Cut {
		state.Cut[number] = r.lanes[number].position(height)
	}
	r.marked, r.unsealed[at.Seq] = at.Seq, state
	r.executor.Checkpoint(at.Seq, at.LastRank)
}

// executorIsSwamped reports whether delivery must wait, until a later tick, for execution. A closed window stops
// this replica's votes, but not the others' commits, so it alone would not bound what waits for a slow executor.
func (r *Replica) executorIsSwamped() bool { return uint64(len(r.unsealed)) > r.settings.EpochWindow }

// sealing is the task that encodes and hashes a checkpoint.
type sealing struct {
	seq      uint64
	state    checkpoint.State
	snapshot checkpoint.Snapshot
}

func (s *sealing) Run() { s.snapshot = s.state.Encode(s.seq) }

// Cost is nil: the executor's task for the snapshot has been charged for its size.
func (*sealing) Cost() execution.Cost { return execution.Cost{} }

func (r *Replica) seal(ledgerState execution.Snapshot) {
	task := &sealing{seq: ledgerState.Seq, state: r.unsealed[ledgerState.Seq]}
	task.state.Ledger = ledgerState.State
	delete(r.unsealed, task.seq)
	r.work(task, func() {
		r.observer.Checkpointed(r.env.Now(), task.seq, task.snapshot.Digest, ledgerState.Totals)
		if r.stopped || task.seq <= r.checkpoints.Stable().Seq {
			return
		}
		r.checkpoints.Reached(task.snapshot)
		vote := &message.Checkpoint{Mark: task.snapshot.Mark, Signature: r.config.Keys.Sign(task.snapshot.Statement())}
		r.votedAt = r.env.Now()
		r.env.Broadcast(vote)
		r.onCheckpoint(r.config.ID, vote)
	})
}

func (r *Replica) repeatCheckpointVote(now time.Duration) {
	if vote := r.checkpoints.LatestVote(r.config.ID); vote != nil && now-r.votedAt >= r.pbft.Retry() {
		r.votedAt = now
		r.env.Broadcast(vote)
	}
}

func (r *Replica) onCheckpoint(from int, vote *message.Checkpoint) {
	r.checkpoints.Vote(from, vote)
	r.stabilize()
}

func (r *Replica) stabilize() {
	advanced, diverged := r.checkpoints.Advance()
	if diverged && !r.download.Active() {
		r.log.Error().Msg("a quorum signed another state than this replica's: fetching theirs")
		r.download.Begin((r.config.ID+1)%r.settings.Replicas, r.checkpoints.Stable().Seq+1, r.env.Now())
	}
	if !advanced {
		return
	}
	r.log.Debug().Uint64("checkpoint", r.checkpoints.Stable().Seq).Msg("stable")
	r.download.Cancel()
	r.storeStable()
	now := r.env.Now()
	for _, l := range r.lanes {
		r.prune(l, now)
	}
	r.orderer.Stable()
	r.agenda.orderChanged = true
}

func (r *Replica) stableChunk() message.Chunk {
	stable := r.checkpoints.Stable()
	return message.Chunk{Cert: stable.Cert, Data: stable.Data}
}

// storeStable must come before the blocks that the checkpoint covers are erased.
func (r *Replica) storeStable() {
	whole := r.stableChunk()
	r.env.Store(message.Key{Kind: message.SnapshotRecord}, &whole)
}
