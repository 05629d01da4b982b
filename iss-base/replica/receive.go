package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Bounds on the messages that one peer may have waiting for a later instance or view. The oldest go first.
const (
	maxEarlyMessages = 4096
	maxEarlyBytes    = 2 * message.MaxBlockBytes
)

// peer is what a replica keeps about another.
type peer struct {
	heardAt    time.Duration
	early      []message.Message
	earlyBytes int
	budget     budget
	// stable is the last stable checkpoint that the peer has shown.
	stable uint64
	// followedUp says that a timer will ask the peer for more help.
	followedUp bool
}

// Receive implements Machine.
func (r *Replica) Receive(from int, m message.Message) {
	if r.stopped || from == r.config.ID || from < 0 || from >= len(r.peers) {
		return
	}
	r.peers[from].heardAt = r.tickedAt
	if id, ok := instanceOf(m); ok {
		// Most votes complete nothing, and they are most of the traffic.
		if r.offer(from, id, m) == pbft.Progress || len(r.agenda.lanes) > 0 {
			r.settle()
		}
		return
	}
	switch m := m.(type) {
	case *message.Forward:
		r.onForward(from, m)
	case *message.Status:
		r.onStatus(from, m)
	case *message.Fetch:
		r.onFetch(from, m)
	case *message.RankQuery:
		r.onRankQuery(from)
	case *message.Checkpoint:
		r.onCheckpoint(from, m)
	case *message.Stable:
		r.onStable(from, m)
	case *message.ChunkRequest:
		r.onChunkRequest(from, m)
	case *message.Chunk:
		r.onChunk(from, m)
	case *message.Rejoin:
		r.onRejoin(from, m)
	case *message.RejoinAnswer:
		r.onRejoinAnswer(from, m)
	case *message.Urge:
		r.onUrge(m)
	}
	r.settle()
}

func instanceOf(m message.Message) (message.InstanceID, bool) {
	switch m := m.(type) {
	case *message.Vote:
		return m.Instance, true
	case *message.Proposal:
		return m.Block.Instance, true
	case *message.Report:
		return m.Instance, true
	case *message.Cert:
		return m.Instance, true
	case *message.Block:
		return m.Instance, true
	case *message.Complaint:
		return m.Instance, true
	case *message.ComplaintCert:
		return m.Instance, true
	case *message.RollCall:
		return m.Instance, true
	case *message.ViewChange:
		return m.Instance, true
	case *message.NewView:
		return m.Instance, true
	}
	return message.InstanceID{}, false
}

// offer hands a message to its instance, or keeps it if that instance or view has yet to begin.
func (r *Replica) offer(from int, id message.InstanceID, m message.Message) pbft.Effect {
	l := r.lanes[id.Lane]
	effect := pbft.None
	switch {
	case l.current != nil && id.Epoch == l.current.ID.Epoch:
		effect = r.handle(from, l, m)
	case l.current != nil && id.Epoch > l.current.ID.Epoch, l.current == nil && id.Epoch >= l.base.Epoch:
		effect = pbft.Early
	}
	if cert, ok := m.(*message.Cert); ok && r.highest.Raise(cert) {
		r.agenda.visit(l)
	}
	if effect == pbft.Early {
		r.peers[from].keepEarly(m)
	}
	return effect
}

func (r *Replica) handle(from int, l *lane, m message.Message) pbft.Effect {
	if report, ok := m.(*message.Report); ok {
		return r.onReport(l, report)
	}
	effect := l.current.Receive(from, m)
	if effect == pbft.Progress {
		r.agenda.visit(l)
		if _, helped := m.(*message.Cert); helped {
			r.keepSyncing(from)
		}
	}
	return effect
}

func (p *peer) keepEarly(m message.Message) {
	p.early, p.earlyBytes = append(p.early, m), p.earlyBytes+m.Size()
	for len(p.early) > maxEarlyMessages || p.earlyBytes > maxEarlyBytes {
		p.earlyBytes -= p.early[0].Size()
		p.early[0], p.early = nil, p.early[1:]
	}
}

func (r *Replica) replayEarly() {
	for from := range r.peers {
		p := &r.peers[from]
		early := p.early
		p.early, p.earlyBytes = nil, 0
		for _, m := range early {
			id, _ := instanceOf(m)
			r.offer(from, id, m)
		}
	}
}
