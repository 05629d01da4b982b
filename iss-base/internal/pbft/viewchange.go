package pbft

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// views is the part of an instance that says who leads it.
type views struct {
	// view is the last view entered. A higher target is the one that the replica has left it for.
	view, target uint64
	// newView began the view, and firstFree is the lowest slot that it leaves to the leader.
	newView   *message.NewView
	firstFree uint64
	enteredAt time.Duration

	complaints []complaints
	// leftOn is the proof that the replica may leave for its target. It last told the others at toldAt.
	leftOn *message.ComplaintCert
	toldAt time.Duration
	// left says that the instance has a record of leaving.
	left     bool
	rollCall rollCall
	// testimonies holds each replica's latest view change for a view that this one leads.
	testimonies []*message.ViewChange

	// progressAt is when the leader's time began to run, and failures how often it has doubled.
	progressAt time.Duration
	failures   uint
	// fruitful says that this view has delivered; rejected and slow, why its leader is suspect.
	fruitful, rejected, slow bool
	// returnAt is when the original leader may have the instance back, and absences how often that wait has doubled.
	returnAt time.Duration
	absences uint
}

// View is the last view entered.
func (in *Instance) View() uint64 { return in.view }

// Changing reports whether the replica has left its view and not yet entered another.
func (in *Instance) Changing() bool { return in.target > in.view }

// CurrentLeader leads the last view entered.
func (in *Instance) CurrentLeader() int { return in.leaderOf(in.view) }

// Target is the view that the replica has left for, or else the one that it is in.
func (in *Instance) Target() uint64 { return in.target }

func (in *Instance) leaderOf(view uint64) int {
	n := in.config.Replicas
	return (in.Leader - int(view%uint64(n)) + n) % n
}

// closing reports whether the view only finishes the instance.
func (in *Instance) closing() bool { return in.Closing && in.view > 0 }

// onComplaintCert stops voting, for good, in all views before the one that a quorum asked for.
func (in *Instance) onComplaintCert(cert *message.ComplaintCert) Effect {
	if cert.View <= in.target {
		return None
	}
	if in.ranOutOfTime() {
		in.failures++
	}
	in.target, in.deferred, in.progressAt = cert.View, false, in.host.Now()
	// Once this is on disk, not even a restart makes the replica vote in an earlier view.
	in.leftOn, in.left = cert, true
	in.beginRollCall()
	in.host.Store(in.key(message.ViewChangeRecord, 0, 0), cert)
	in.host.ViewChanging(in)
	in.announceLeaving()
	// Complaints that came early may already support a later view.
	in.weighComplaints()
	return Progress
}

// repeatViewChange makes up for lost messages, and shows those who have not followed why they must.
func (in *Instance) repeatViewChange() {
	now := in.host.Now()
	if in.callRoll(); now-in.toldAt < in.config.Retry() {
		return
	}
	for peer := range in.config.Replicas {
		theirs := in.complaintsOf(peer)
		followed := theirs.bound() >= in.target && now-theirs.boundAt < 2*in.config.Retry()
		if !followed && peer != in.config.Me && in.leftOn != nil {
			in.host.Send(peer, in.leftOn)
		}
	}
	in.announceLeaving()
}

func (in *Instance) ownBinding() *message.Complaint {
	mine := in.complaintsOf(in.config.Me)
	if mine.bound() != in.target {
		mine.binding = in.signed(&message.Complaint{View: in.target, Least: in.target, Binding: true, Life: in.config.Life})
	}
	return mine.binding
}

func (in *Instance) announceLeaving() {
	in.toldAt = in.host.Now()
	in.host.Broadcast(in.ownBinding())
	in.callRoll()
	in.testify()
}

// testify tells the target's leader what it must carry over.
func (in *Instance) testify() Effect {
	if !in.rollCall.passed || in.host.Abstains(in.ID.Lane) {
		return None
	}
	change := &message.ViewChange{Instance: in.ID, View: in.target, Testimony: message.Testimony{Signer: in.config.Me}}
	for sn := in.certified - min(in.certified, in.config.Depth); sn < in.certified; sn++ {
		if s := in.slots[sn]; s != nil && s.cert != nil {
			change.Certs = append(change.Certs, s.cert)
			change.Testimony.Claims = append(change.Testimony.Claims, s.cert.Claim())
		}
	}
	change.Testimony.Signature = in.host.Sign(change.Testimony.Statement(in.ID, in.target))
	if leader := in.leaderOf(in.target); leader != in.config.Me {
		in.host.Send(leader, change)
		return None
	}
	return in.onViewChange(in.config.Me, change)
}

func (in *Instance) onViewChange(from int, change *message.ViewChange) Effect {
	if change.View <= in.view || change.View < in.target || in.leaderOf(change.View) != in.config.Me || in.host.Abstains(in.ID.Lane) {
		return None
	}
	if in.testimonies == nil {
		in.testimonies = make([]*message.ViewChange, in.config.Replicas)
	}
	if earlier := in.testimonies[from]; earlier != nil && earlier.View >= change.View {
		return None
	}
	in.testimonies[from] = change

	newView := &message.NewView{Instance: in.ID, View: change.View, Signer: in.config.Me}
	var certs []*message.Cert
	for _, other := range in.testimonies {
		if other != nil && other.View == change.View {
			newView.Testimonies = append(newView.Testimonies, other.Testimony)
			certs = append(certs, other.Certs...)
		}
	}
	if len(newView.Testimonies) < in.config.Quorum {
		return None
	}
	for _, claim := range message.Carried(newView.Testimonies, int(in.config.Depth)) {
		backs := func(cert *message.Cert) bool { return cert.Claim() == claim }
		newView.Certs = append(newView.Certs, certs[slices.IndexFunc(certs, backs)])
	}
	newView.Signature = in.host.Sign(newView.Statement())
	in.enter(newView, true)
	return Progress
}

func (in *Instance) onNewView(newView *message.NewView) Effect {
	if newView.View <= in.view || newView.View < in.target || newView.Signer != in.leaderOf(newView.View) {
		return None
	}
	in.enter(newView, false)
	return Progress
}

func (in *Instance) enter(newView *message.NewView, announce bool) {
	now := in.host.Now()
	if in.leaderOf(newView.View) != in.Leader {
		in.postponeReturn(now)
	}
	in.host.Store(in.key(message.NewViewRecord, 0, 0), newView)
	if announce {
		in.host.Broadcast(newView)
	}
	in.install(newView)
	in.enteredAt, in.progressAt = now, now
	in.fruitful, in.rejected, in.slow = false, false, false
	in.clearRounds()
	in.host.ViewEntered(in)
	for _, cert := range newView.Certs {
		in.onCert(cert)
	}
	in.Advance()
}

func (in *Instance) install(newView *message.NewView) {
	in.newView, in.view, in.target, in.firstFree = newView, newView.View, max(in.target, newView.View), 0
	if carried := newView.Certs; len(carried) > 0 {
		in.firstFree = carried[len(carried)-1].SN + 1
	}
}

func (in *Instance) clearRounds() {
	for sn := in.delivered.sn; sn < in.delivered.sn+horizon; sn++ {
		if s := in.slots[sn]; s != nil {
			s.round = round{}
		}
	}
	in.accepted, in.heldBytes = in.delivered, 0
}

// dictated is what the new view puts in a slot: a carried block, Nil in a gap, or Close.
func (in *Instance) dictated(sn uint64) (message.Ballot, bool) {
	kind := message.Nil
	switch {
	case sn >= in.firstFree:
		// Any free slot may close the instance. Pruning can hide delivered slots from a view change.
		if !in.closing() || sn > max(in.firstFree, in.delivered.sn) {
			return message.Ballot{}, false
		}
		kind = message.Close
	case sn+in.config.Depth < in.firstFree:
		return message.Ballot{}, false // delivered by correct replicas, who will pass it on
	default:
		for _, cert := range in.newView.Certs {
			if cert.SN == sn {
				return cert.Ballot, true
			}
		}
	}
	return message.Ballot{Instance: in.ID, SN: sn, Digest: message.Filler(kind, in.ID, sn).Digest}, true
}
