package replica

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// ordererHost is the replica, as its orderer sees it.
type ordererHost struct{ r *Replica }

func (h ordererHost) ID() int                          { return h.r.config.ID }
func (h ordererHost) Settings() settings.Settings      { return h.r.settings }
func (h ordererHost) Buckets() int                     { return h.r.partition.Buckets }
func (h ordererHost) Now() time.Duration               { return h.r.env.Now() }
func (h ordererHost) Open(instance orderer.Instance)   { h.r.open(instance) }
func (h ordererHost) End(lane int)                     { h.r.end(h.r.lanes[lane]) }
func (h ordererHost) Reroute()                         { h.r.agenda.routesChanged = true }
func (h ordererHost) Execute(block *message.Block)     { h.r.execute(block) }
func (h ordererHost) Checkpoint(at orderer.Checkpoint) { h.r.mark(at) }
func (h ordererHost) Stable() uint64                   { return h.r.checkpoints.Stable().Seq }

func (h ordererHost) Leader(lane int) int {
	if l := h.r.lanes[lane]; l.running() {
		return l.current.CurrentLeader()
	}
	return -1
}

func (h ordererHost) Suspect(lane int) {
	if l := h.r.lanes[lane]; l.running() {
		h.r.agenda.suspects = append(h.r.agenda.suspects, l.current)
	}
}

// pbftHost is the replica, as its instances see it.
type pbftHost struct{ r *Replica }

func (h pbftHost) Now() time.Duration                       { return h.r.env.Now() }
func (h pbftHost) Send(to int, m message.Message)           { h.r.env.Send(to, m) }
func (h pbftHost) Broadcast(m message.Message)              { h.r.env.Broadcast(m) }
func (h pbftHost) Store(key message.Key, m message.Message) { h.r.env.Store(key, m) }
func (h pbftHost) Erase(key message.Key)                    { h.r.env.Erase(key) }
func (h pbftHost) Sign(d crypto.Digest) crypto.Signature    { return h.r.config.Keys.Sign(d) }
func (h pbftHost) Certified(cert *message.Cert)             { h.r.highest.Raise(cert) }

func (h pbftHost) Wake(lane int, at time.Duration) { h.r.wake(h.r.lanes[lane], at) }

func (h pbftHost) Abstains(lane int) bool { return h.r.lanes[lane].abstaining }

func (h pbftHost) Silent(replica int) bool {
	return h.r.tickedAt-h.r.peers[replica].heardAt > h.r.pbft.Timeout/2
}

func (h pbftHost) Judge(slot orderer.Slot, p *message.Proposal) orderer.Verdict {
	return h.r.judge(slot, p)
}

func (h pbftHost) Accepted(block *message.Block) {
	h.r.orderer.Accepted(block)
}

func (h pbftHost) ViewChanging(in *pbft.Instance) {
	h.r.log.Debug().Int("lane", in.ID.Lane).Uint64("epoch", in.ID.Epoch).Uint64("view", in.View()).Msg("leaving the view")
	h.r.withdraw(h.r.lanes[in.ID.Lane])
	h.r.orderer.ViewChanging(in.ID)
}

func (h pbftHost) ViewEntered(in *pbft.Instance) {
	r, l := h.r, h.r.lanes[in.ID.Lane]
	r.log.Info().Int("lane", l.number).Uint64("epoch", in.ID.Epoch).Uint64("view", in.View()).
		Int("leader", in.CurrentLeader()).Msg("new view")
	r.viewChanges++
	r.observer.ViewChanged(r.env.Now(), in.ID.Epoch, l.number, in.View(), in.CurrentLeader())
	r.withdraw(l)
	l.report, l.pace = nil, pace{}
	r.agenda.visit(l)
	r.agenda.viewsChanged, r.agenda.routesChanged = true, true
}
