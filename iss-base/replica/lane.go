package replica

import (
	"maps"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/internal/checkpoint"
	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/rank"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Blocks that a stable checkpoint covers are kept a little longer, so that a peer that is only just behind
// needs no snapshot.
const (
	spareBytes    = 6 << 20
	spareBlocks   = 2
	spareTimeouts = 2
)

// lane is a succession of instances, and the blocks that they delivered.
type lane struct {
	number int
	// current is the instance opened last, or nil. Instances also holds older ones until they are pruned,
	// and later ones that were loaded from disk.
	current   *pbft.Instance
	instances map[uint64]*pbft.Instance

	// base is the position after the last pruned block. History has one item for each block since.
	base         checkpoint.Position
	history      []past
	historyBytes int

	onAgenda, deferred bool
	// wakeAt is the earliest timer that is set to visit the lane.
	wakeAt time.Duration
	// wait is the proposal here that refers to blocks which this replica lacks.
	wait wait
	// openedAt is the height at which the current instance began.
	openedAt uint64
	// abstaining says that this replica has lost votes that may still matter here.
	abstaining bool
	// The leader must propose until urgedUntil, even if it is idle. This replica last told it so at urgedAt.
	urgedUntil, urgedAt time.Duration

	// reports are those sent to this replica, and report is its own latest.
	reports *rank.Reports
	report  *message.Report

	leading leading
	pace    pace
	// watches are those on the lane's leader.
	watches      []*watch
	accusedUntil time.Duration

	tab      tab
	crowding crowding
	// overdrafts counts, for each of the lane's leaders, the accounts that it has added beyond the limit.
	overdrafts map[int]int
	// awaitsExecution says that a deferred proposal may fit once more blocks have executed.
	awaitsExecution bool
}

type past struct {
	checkpoint.Position
	at    time.Duration
	bytes int
}

func newLane(number int) *lane {
	return &lane{number: number, instances: map[uint64]*pbft.Instance{}, crowding: newCrowding(), overdrafts: map[int]int{}}
}

func (l *lane) running() bool { return l.current != nil && l.current.Running() }

func (l *lane) height() uint64 { return l.base.Height + uint64(len(l.history)) }

// position is the point after so many blocks, from base to height.
func (l *lane) position(height uint64) checkpoint.Position {
	if height == l.base.Height {
		return l.base
	}
	return l.history[height-l.base.Height-1].Position
}

func (r *Replica) instance(id message.InstanceID) *pbft.Instance {
	l := r.lanes[id.Lane]
	if l.instances[id.Epoch] == nil {
		l.instances[id.Epoch] = pbft.New(id, &r.pbft, r.sources, pbftHost{r})
	}
	return l.instances[id.Epoch]
}

func (r *Replica) open(description orderer.Instance) {
	l := r.lanes[description.ID.Lane]
	r.end(l)
	l.current = r.instance(description.ID)
	l.openedAt = l.height() - l.current.Head().SN
	l.current.Open(description)
	l.current.Resume()
	l.reports, l.report = nil, nil
	l.tab.dropFrom(0)
	r.renewAccusation(l)
	r.agenda.visit(l)
	r.agenda.viewsChanged, r.agenda.routesChanged = true, true
}

func (r *Replica) end(l *lane) {
	if l.current != nil {
		l.current.End()
	}
	r.withdraw(l)
}

// pump delivers what a lane has decided, and lets it vote on what follows.
func (r *Replica) pump(l *lane) {
	for l.running() {
		in := l.current
		in.Advance()
		if r.executorIsSwamped() {
			return
		}
		decision, ok := in.Deliver()
		if !ok {
			in.FetchMissing()
			r.reportRank(l)
			return
		}
		r.deliver(l, decision)
	}
}

func (r *Replica) deliver(l *lane, decision pbft.Decision) {
	now, block, last := r.env.Now(), decision.Block, !l.running()
	position := l.position(l.height()).After(block, decision.FixedRank)
	l.history = append(l.history, past{Position: position, at: now, bytes: decision.Bytes})
	l.historyBytes += decision.Bytes
	l.pace.delivered(now)
	r.unordered += min(1, len(block.Txs))

	r.chargeDelivered(l, block)
	r.pool.Delivered(l.number, block.Txs)
	r.retireProposals(l, block, now)
	r.noteUnserved(l, block, now)
	if last {
		l.pace.owed = false
		r.withdraw(l)
	}
	r.observer.Delivered(now, blockID(block), decision.FixedRank, block.Digest, block.Txs)
	r.orderer.Delivered(orderer.Delivery{Block: block, FixedRank: decision.FixedRank, Height: position.Height, Last: last})
	r.agenda.orderChanged = true
}

func blockID(b *message.Block) trail.BlockID {
	return trail.BlockID{Epoch: b.Instance.Epoch, Lane: b.Instance.Lane, SN: b.SN}
}

// prune forgets the blocks that the stable checkpoint covers and that are no longer worth sparing.
func (r *Replica) prune(l *lane, now time.Duration) {
	cut := r.checkpoints.Stable().Cut
	if cut == nil {
		return
	}
	for covered := cut[l.number].Height; l.base.Height < covered; {
		oldest := l.history[0]
		roomy := l.historyBytes <= spareBytes/len(r.lanes) || len(l.history) <= spareBlocks
		if roomy && now-oldest.at < spareTimeouts*r.pbft.Timeout {
			return
		}
		if oldest.SN == 1 {
			l.discardBefore(oldest.Epoch)
		}
		l.instances[oldest.Epoch].Prune(oldest.SN)
		l.base, l.history, l.historyBytes = oldest.Position, l.history[1:], l.historyBytes-oldest.bytes
	}
}

func (l *lane) epochs() []uint64 { return slices.Sorted(maps.Keys(l.instances)) }

func (l *lane) discardBefore(epoch uint64) {
	for _, older := range l.epochs() {
		if older < epoch {
			l.instances[older].Discard()
			delete(l.instances, older)
		}
	}
}
