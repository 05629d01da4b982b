package pbft

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// complaints are one replica's requests for a new view.
type complaints struct {
	// latest expires a timeout after it came.
	latest *message.Complaint
	at     time.Duration
	// binding names the highest view that the replica has left for. It last said so at boundAt.
	binding *message.Complaint
	boundAt time.Duration
	attendance
}

func (c *complaints) bound() uint64 {
	if c.binding == nil {
		return 0
	}
	return c.binding.View
}

// Suspect complains about the current leader, unless it is being replaced already. A new view's leader first gets
// a timeout, since what is held against it may date from an earlier view that it led.
func (in *Instance) Suspect() {
	settledIn := in.view == 0 || in.host.Now()-in.enteredAt >= in.config.Timeout
	if in.running && !in.Changing() && !in.closing() && settledIn {
		in.giveUp()
	}
}

// giveUp complains about the view that the replica is in, or has left for.
func (in *Instance) giveUp() {
	in.voice(in.target+1, in.successor())
	in.weighComplaints()
}

// voice broadcasts a complaint, unless one that says as much went out lately.
func (in *Instance) voice(least, view uint64) {
	mine, now := in.complaintsOf(in.config.Me), in.host.Now()
	if last := in.live(mine); last != nil {
		if last.Least >= least && last.View >= view && now-mine.at < in.config.Retry() {
			return
		}
		least = max(least, last.Least)
	}
	in.complain(least, max(least, view))
}

func (in *Instance) complain(least, view uint64) {
	mine := in.complaintsOf(in.config.Me)
	mine.latest, mine.at = in.signed(&message.Complaint{View: view, Least: least}), in.host.Now()
	in.host.Broadcast(mine.latest)
}

func (in *Instance) signed(m *message.Complaint) *message.Complaint {
	m.Instance = in.ID
	m.Signature = in.host.Sign(m.Statement())
	return m
}

func (in *Instance) onComplaint(from int, m *message.Complaint) Effect {
	theirs := in.complaintsOf(from)
	if !m.Binding {
		theirs.latest, theirs.at = m, in.host.Now()
	} else {
		in.noteBinding(theirs, m)
	}
	if m.View > in.target && from == in.Leader && m.View == in.homeView() && in.mayReturn() {
		in.voice(in.target, m.View)
	}
	if m.View > in.target && in.weighComplaints() == Progress {
		return Progress
	}
	if m.Binding && in.rollCall.calledAt == notYet {
		in.callRoll()
	}
	return None
}

// noteBinding takes even a lower view than before from a new life, which may have lost its disk.
func (in *Instance) noteBinding(theirs *complaints, m *message.Complaint) {
	if old := theirs.binding; old == nil || old.Life != m.Life || old.View < m.View {
		theirs.binding, theirs.attendance = m, attendance{since: in.rollCall.calls}
		in.rollCall.newcomers = true
	}
	if m.View == theirs.bound() {
		theirs.boundAt = in.host.Now()
	}
}

// weighComplaints joins f+1 complaints, as one of them is a correct replica's, and leaves the view on a quorum.
func (in *Instance) weighComplaints() Effect {
	view := in.askedBy(in.config.Faults + 1)
	if view == 0 {
		return None
	}
	if mine := in.complaintsOf(in.config.Me); in.support(mine, view) == nil {
		least := in.target
		if last := in.live(mine); last != nil {
			least = max(least, last.Least)
		}
		// Those who give up on this view may not agree on the next, and then they need this one's help to reach any.
		if in.supporters(in.target+1) > in.config.Faults {
			least = max(least, in.target+1)
		}
		in.complain(least, view)
	} else if next := in.target + 1; in.support(mine, next) == nil && in.supporters(next) > in.config.Faults {
		in.complain(next, view)
	}
	if view = in.askedBy(in.config.Quorum); view == 0 {
		return None
	}
	cert := &message.ComplaintCert{Instance: in.ID, View: view}
	for signer := range in.complaints {
		if m := in.support(&in.complaints[signer], view); m != nil && len(cert.Complaints) < in.config.Quorum {
			cert.Complaints = append(cert.Complaints, message.SignedComplaint{Signer: signer, Least: m.Least, View: m.View, Signature: m.Signature})
		}
	}
	return in.onComplaintCert(cert)
}

// askedBy is the highest new view that so many replicas support, or 0.
func (in *Instance) askedBy(replicas int) uint64 {
	views := make([]uint64, 0, 8)
	for i := range in.complaints {
		for _, m := range [...]*message.Complaint{in.live(&in.complaints[i]), in.complaints[i].binding} {
			if m == nil {
				continue
			}
			for _, view := range [...]uint64{m.Least, m.View} {
				if view > in.target && !slices.Contains(views, view) {
					views = append(views, view)
				}
			}
		}
	}
	slices.Sort(views)
	for _, view := range slices.Backward(views) {
		if in.supporters(view) >= replicas {
			return view
		}
	}
	return 0
}

func (in *Instance) supporters(view uint64) int {
	total := 0
	for i := range in.complaints {
		if in.support(&in.complaints[i], view) != nil {
			total++
		}
	}
	return total
}

// support is a replica's complaint that counts towards a view, or nil.
func (in *Instance) support(c *complaints, view uint64) *message.Complaint {
	if c.bound() >= view {
		return c.binding
	}
	if m := in.live(c); m != nil && m.Supports(view) {
		return m
	}
	return nil
}

func (in *Instance) live(c *complaints) *message.Complaint {
	if c.latest == nil || in.host.Now()-c.at > in.config.Timeout {
		return nil
	}
	return c.latest
}

func (in *Instance) countBound(matches func(view uint64) bool) int {
	total := 0
	for i := range in.complaints {
		if matches(in.complaints[i].bound()) {
			total++
		}
	}
	return total
}

// quorumHasLeft reports whether a quorum has it on disk that it left for the target, or for a later view.
func (in *Instance) quorumHasLeft() bool {
	return in.countBound(func(view uint64) bool { return view >= in.target }) >= in.config.Quorum
}

func (in *Instance) complaintsOf(replica int) *complaints {
	if in.complaints == nil {
		in.complaints = make([]complaints, in.config.Replicas)
	}
	return &in.complaints[replica]
}
