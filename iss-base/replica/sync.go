package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// A peer may have so many bytes a second of catching-up served, in bursts of so many. Each request costs some too.
const (
	servedBytesPerSecond = 48 << 20
	servedBurstBytes     = 2 * message.MaxBlockBytes
	requestBytes         = 4 << 10
)

// budget is a token bucket that counts what is spent, so that its zero value is full.
type budget struct {
	spent float64
	at    time.Duration
}

func (b *budget) spend(bytes int, now time.Duration) bool {
	b.spent, b.at = max(0, b.spent-(now-b.at).Seconds()*servedBytesPerSecond), now
	if b.spent >= servedBurstBytes {
		return false
	}
	b.spent += float64(bytes)
	return true
}

// syncing is how a replica finds what it has missed: each tick it tells a peer, in turn, where it stands.
type syncing struct{ peer int }

// statusFanOut is how many peers are told in this tick. While an instance is held up, f+1 of them are in a
// quarter of a timeout, so that faulty ones who come in a row cannot keep the replica waiting for longer.
func (r *Replica) statusFanOut() int {
	heldUp := func(l *lane) bool {
		return l.running() && l.current.Waited() > r.settings.SlowestPeriod()+r.pbft.Grace()
	}
	if !slices.ContainsFunc(r.lanes, heldUp) {
		return 1
	}
	return 1 + r.pbft.Faults/max(1, int(r.pbft.Retry()/r.tickPeriod()))
}

func (r *Replica) tickSync(now time.Duration) {
	s := &r.sync
	for range r.statusFanOut() {
		if s.peer = (s.peer + 1) % r.settings.Replicas; s.peer == r.config.ID {
			s.peer = (s.peer + 1) % r.settings.Replicas
		}
		r.sendStatus(s.peer)
	}
	for _, l := range r.led {
		r.askForRanks(l)
	}
	r.download.Tick(now)
	r.server.Expire(now - r.pbft.Timeout)
	r.considerTransfer(now)
}

func (r *Replica) sendStatus(to int) {
	status := &message.Status{Stable: r.checkpoints.Stable().Seq, Lanes: make([]message.LaneStatus, len(r.lanes))}
	for i, l := range r.lanes {
		if l.current != nil {
			status.Lanes[i] = l.current.Status()
		} else {
			status.Lanes[i] = message.LaneStatus{Epoch: l.base.Epoch, Delivered: l.base.SN}
		}
	}
	r.env.Send(to, status)
}

// keepSyncing asks a peer that was of help again, without waiting for its turn.
func (r *Replica) keepSyncing(peer int) {
	if !r.peers[peer].followedUp {
		r.peers[peer].followedUp = true
		r.after(r.tickPeriod()/8, func() {
			r.peers[peer].followedUp = false
			r.sendStatus(peer)
		})
	}
}

// serve sends an answer if the peer's budget allows, and reports whether it did.
func (r *Replica) serve(to int, m message.Message) bool {
	allowed := r.peers[to].budget.spend(m.Size(), r.env.Now())
	if allowed {
		r.env.Send(to, m)
	}
	return allowed
}

func (r *Replica) onStatus(from int, status *message.Status) {
	if !r.peers[from].budget.spend(requestBytes, r.env.Now()) {
		return
	}
	send := func(m message.Message) bool { return r.serve(from, m) }
	pruned := false
	for i, theirs := range status.Lanes {
		l := r.lanes[i]
		pruned = pruned || theirs.Epoch < l.base.Epoch || (theirs.Epoch == l.base.Epoch && theirs.Delivered < l.base.SN)
		in := l.current
		if in == nil || in.ID.Epoch != theirs.Epoch {
			in = l.instances[theirs.Epoch]
		}
		if in == nil {
			continue
		}
		in.Help(theirs, l.current != nil && theirs.Epoch+1 < l.current.ID.Epoch, send)
		if in == l.current && in.Running() && l.report != nil && in.CurrentLeader() == from && in.Stalled() {
			send(l.report)
		}
	}
	if stable := r.checkpoints.Stable(); stable.Seq > status.Stable {
		send(&message.Stable{Cert: stable.Cert, Pruned: pruned})
	}
}

func (r *Replica) onFetch(from int, request *message.Fetch) {
	if in := r.lanes[request.Instance.Lane].instances[request.Instance.Epoch]; in != nil {
		if answer := in.Answer(request); answer != nil {
			r.serve(from, answer)
		}
	}
}

// wait is a deferred proposal, and when to ask its leader for what it refers to.
type wait struct {
	digest crypto.Digest
	askAt  time.Duration
	asked  bool
}

// pursue asks a leader, once, to prove the blocks that its proposal refers to. Faulty replicas can show their
// commits to that leader alone, and then every instance waits for the backups that lack them.
func (r *Replica) pursue(l *lane, block *message.Block) {
	w, now := &l.wait, r.env.Now()
	if w.digest != block.Digest {
		*w = wait{digest: block.Digest, askAt: now + r.sources.Patience(), asked: len(block.State) == 0}
	}
	switch {
	case w.asked:
	case now < w.askAt:
		r.wake(l, w.askAt)
	default:
		w.asked = true
		for number, height := range block.State {
			if other := r.lanes[number]; other.running() && height > other.height() {
				other.current.AskForCerts(l.current.CurrentLeader(), height-other.openedAt)
			}
		}
	}
}
