package dqbft

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// order is what a replica knows of the ordering instance.
type order struct {
	delivered uint64
	// slots are committed, and wait for their blocks.
	slots []slot
	// sinceCheckpoint counts the blocks of both kinds executed since the last one.
	checkpoints, sinceCheckpoint uint64
	// primary has been free to order since freeSince.
	primary   int
	freeSince time.Duration
}

type slot struct {
	orderer.Delivery
	references []reference
	at         time.Duration
}

// state follows the slots that have been executed. It is what a checkpoint holds.
type state struct {
	Executed []point  `json:"executed"`
	Heights  []uint64 `json:"heights"`
}

// unreferred returns the point up to which a slot of the ordering instance should order a lane, if that is new.
func (o *dqbft) unreferred(l *lane, sn uint64) (point, bool) {
	known := l.delivered
	if o.overlap && o.host.Leader(o.orderingLane()) == o.host.ID() && o.host.Now() >= l.distrustedUntil {
		known = later(known, l.seen)
	}
	// With nothing in flight, an uncommitted reference was lost in a view change.
	if sn == o.order.delivered {
		return known, l.ordered.before(known)
	}
	return known, later(l.ordered, l.referred).before(known)
}

func (o *dqbft) orderingTurn(at orderer.Slot) orderer.Turn {
	// Slots in flight count. Otherwise some backups vote for one that the rest defer, and then time its leader out.
	turn := orderer.Turn{Open: o.hasRoom(uint64(len(o.order.slots)) + at.SN - o.order.delivered), Optional: true, Unpaced: true}
	for i := 0; i < len(o.lanes) && !turn.Urgent; i++ {
		_, turn.Urgent = o.unreferred(&o.lanes[i], at.SN)
	}
	return turn
}

func (o *dqbft) Seal(at orderer.Slot, block *message.Block) {
	if at.Instance.Lane != o.orderingLane() {
		return
	}
	for i := range o.lanes {
		l := &o.lanes[i]
		if at.SN == o.order.delivered {
			l.referred = l.ordered
		}
		if upTo, fresh := o.unreferred(l, at.SN); fresh {
			l.referred, block.Data = upTo, reference{lane: i, upTo: upTo}.appendTo(block.Data)
		}
	}
}

// Check lets a backup vote for a reference to a block that it has not seen, but only to a slot that may be
// open. Its primary then fills that slot, or a view change closes it.
func (o *dqbft) Check(at orderer.Slot, block *message.Block) orderer.Verdict {
	if at.Instance.Lane != o.orderingLane() {
		return orderer.Accept
	}
	references, ok := parseReferences(block.Data, len(o.lanes))
	if !ok {
		return orderer.Reject
	}
	for _, r := range references {
		reach := o.lanes[r.lane].delivered
		if reach.Blocks += 2 * uint64(o.settings.PipelineDepth); reach.before(r.upTo) {
			return orderer.Defer
		}
	}
	return orderer.Accept
}

func (o *dqbft) orderDelivered(d orderer.Delivery) {
	references, _ := parseReferences(d.Data, len(o.lanes)) // a quorum has checked them
	for _, r := range references {
		o.lanes[r.lane].ordered = later(o.lanes[r.lane].ordered, r.upTo)
	}
	o.order.delivered, o.order.slots = d.Height, append(o.order.slots, slot{Delivery: d, references: references, at: o.host.Now()})
}

func (o *dqbft) Tick() {
	o.watchOrderedLanes(o.host.Now())
	o.watchOrderingPrimary(o.host.Now())
}

// watchOrderedLanes times all that is ordered of a lane together. Everything behind it waits, so its primary may
// not take a timeout over each block.
func (o *dqbft) watchOrderedLanes(now time.Duration) {
	for i := range o.lanes {
		if l := &o.lanes[i]; !o.hasRoom(uint64(len(l.waiting))) || o.settings.Straggles(i) {
			l.freeSince = now
		}
	}
	timeout := o.settings.Timeout()
	for _, s := range o.order.slots {
		for _, r := range s.references {
			l := &o.lanes[r.lane]
			waited := now - max(s.at, l.freeSince)
			if waited <= timeout/2 || !l.delivered.before(r.upTo) {
				continue
			}
			if now >= l.distrustedUntil {
				o.distrust(l, now)
			}
			if waited > timeout {
				o.host.Suspect(r.lane)
			}
		}
	}
}

// watchOrderingPrimary suspects one that goes on ordering, but passes over a committed block.
func (o *dqbft) watchOrderingPrimary(now time.Duration) {
	primary := o.host.Leader(o.orderingLane())
	if primary != o.order.primary || !o.hasRoom(uint64(len(o.order.slots))) {
		o.order.primary, o.order.freeSince = primary, now
	}
	for i := range o.lanes {
		if since, ok := o.lanes[i].unorderedSince(); ok && now-max(since, o.order.freeSince) > o.settings.Timeout() {
			o.host.Suspect(o.orderingLane())
			return
		}
	}
}

func (l *lane) unorderedSince() (time.Duration, bool) {
	for i := 0; i < len(l.waiting) && l.ordered.before(l.delivered); i++ {
		if !l.waiting[i].within(l.ordered) {
			return l.waiting[i].at, true
		}
	}
	return 0, false
}

func (w waiting) within(upTo point) bool {
	return point{Epoch: w.Instance.Epoch, Blocks: w.SN}.before(upTo)
}

// execute runs the committed slots in order, as far as their blocks are committed too.
func (o *dqbft) execute() {
	for len(o.order.slots) > 0 {
		head := &o.order.slots[0]
		for ; len(head.references) > 0; head.references = head.references[1:] {
			if !o.resolve(head.references[0]) {
				return
			}
		}
		o.state.Heights[o.orderingLane()] = head.Height
		*head, o.order.slots = slot{}, o.order.slots[1:]
		if o.order.sinceCheckpoint++; o.order.sinceCheckpoint >= o.settings.EpochLength*uint64(len(o.lanes)) {
			o.order.checkpoints, o.order.sinceCheckpoint = o.order.checkpoints+1, 0
			o.host.Checkpoint(orderer.Checkpoint{Seq: o.order.checkpoints, Cut: o.state.Heights, State: orderer.EncodeState(o.state)})
		}
	}
}

// resolve executes what has come of a reference's blocks, and reports whether that is all of them.
func (o *dqbft) resolve(r reference) bool {
	l := &o.lanes[r.lane]
	for len(l.waiting) > 0 && l.waiting[0].within(r.upTo) {
		d := l.waiting[0]
		l.waiting[0], l.waiting = waiting{}, l.waiting[1:]
		o.host.Execute(d.Block)
		o.state.Executed[r.lane], o.state.Heights[r.lane] = after(d.Block), d.Height
		o.order.sinceCheckpoint++
	}
	return !o.state.Executed[r.lane].before(r.upTo)
}
