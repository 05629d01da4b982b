package replica

import (
	"time"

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

// syncing is how a replica finds what it has missed: each tick it tells one peer, in turn, where it stands.
type syncing struct {
	peer       int
	followedUp bool
}

func (r *Replica) tickSync(now time.Duration) {
	s := &r.sync
	if s.peer = (s.peer + 1) % r.settings.Replicas; s.peer == r.config.ID {
		s.peer = (s.peer + 1) % r.settings.Replicas
	}
	r.sendStatus(s.peer)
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
	if !r.sync.followedUp {
		r.sync.followedUp = true
		r.after(r.tickPeriod()/8, func() {
			r.sync.followedUp = false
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
		if block := in.Body(request); block != nil {
			r.serve(from, block)
		}
	}
}
