package pbft

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	maxDoublings = 10
	// slowDoublings lengthens the absence of a leader that was deposed for its pace. It is alive, so it asks
	// to return at the first chance, and is probably still slow.
	slowDoublings = 5
)

// complaint is a replica's latest request for a new view.
type complaint struct {
	view uint64
	at   time.Duration
	// bound is the view that the replica has left for.
	bound uint64
}

// Tick runs the timers. Expected says whether the leader owes a block.
func (in *Instance) Tick(expected bool) {
	if !in.running {
		return
	}
	now := in.host.Now()
	timeout := in.config.Timeout << min(in.failures, maxDoublings)
	if in.Changing() {
		in.repeatViewChange()
		// The next leader is not late before a quorum has come. Otherwise a lone replica would run away.
		expected = in.countBound(func(view uint64) bool { return view >= in.target }) >= in.config.Quorum
	} else {
		expected = expected || in.unfinished()
		in.askToReturn()
	}
	if !expected {
		in.progressAt = now
	}
	if now-in.progressAt > timeout || (in.rejected && !in.Changing()) {
		in.complain(in.successor())
	}
	in.rejected = false
}

// Suspect complains about the current leader, unless it is being replaced already.
func (in *Instance) Suspect() {
	if in.running && !in.Changing() && !in.closing() {
		in.complain(in.successor())
	}
}

// SetSlow says whether the current leader has been seen to lag. If it is deposed meanwhile, it stays away longer.
func (in *Instance) SetSlow(slow bool) { in.slow = slow }

// Excuse keeps the leader's time from running before a given moment, unless it owes a block to the instance itself.
func (in *Instance) Excuse(until time.Duration) {
	if !in.Changing() && !in.unfinished() {
		in.progressAt = max(in.progressAt, until)
	}
}

// unfinished reports whether the view has slots to complete, whatever the leader has to propose.
func (in *Instance) unfinished() bool {
	return in.InFlight() > 0 || in.delivered.sn < in.firstFree || in.closing()
}

// successor is the next view, passing over leaders that seem to be down.
func (in *Instance) successor() uint64 {
	for skipped := range uint64(in.config.Faults + 1) {
		view := in.target + 1 + skipped
		if leader := in.leaderOf(view); leader == in.config.Me || !in.host.Silent(leader) {
			return view
		}
	}
	return in.target + 1
}

// homeView is the next view that the instance's original leader leads.
func (in *Instance) homeView() uint64 {
	n := uint64(in.config.Replicas)
	return (in.target/n + 1) * n
}

func (in *Instance) mayReturn() bool {
	return !in.Closing && !in.Changing() && in.CurrentLeader() != in.Leader && in.host.Now() >= in.returnAt
}

// askToReturn asks for the instance back, once its original leader is in step with it again.
func (in *Instance) askToReturn() {
	inStep := in.fruitful && in.certified <= in.delivered.sn+in.config.Depth
	if in.Leader == in.config.Me && inStep && in.mayReturn() {
		in.complain(in.homeView())
	}
}

func (in *Instance) complain(view uint64) {
	in.voice(view)
	in.weighComplaints()
}

// voice broadcasts a complaint, unless one that says as much went out lately.
func (in *Instance) voice(view uint64) {
	mine, now := in.complaintOf(in.config.Me), in.host.Now()
	live := in.wish(mine, now)
	if live >= view && now-mine.at < in.config.Retry() {
		return
	}
	mine.view, mine.at = view, now
	in.host.Broadcast(&message.Complaint{Instance: in.ID, View: view})
}

func (in *Instance) onComplaint(from int, m *message.Complaint) Effect {
	theirs := in.complaintOf(from)
	if m.Binding {
		theirs.bound = max(theirs.bound, m.View)
	} else {
		theirs.view, theirs.at = m.View, in.host.Now()
	}
	if m.View <= in.target {
		return None
	}
	if from == in.Leader && m.View == in.homeView() && in.mayReturn() {
		in.voice(m.View)
	}
	return in.weighComplaints()
}

// weighComplaints joins f+1 complaints, as one of them is a correct replica's, and leaves the view on a
// quorum. By then f+1 correct replicas have complained, so all correct ones will follow.
func (in *Instance) weighComplaints() Effect {
	if view := in.wishedBy(in.config.Faults + 1); view > 0 {
		if view > in.wish(in.complaintOf(in.config.Me), in.host.Now()) {
			in.voice(view)
		}
		if view := in.wishedBy(in.config.Quorum); view > 0 {
			in.leaveFor(view)
			return Progress
		}
	}
	return None
}

// wishedBy is the highest new view that so many replicas ask for at least, or 0.
func (in *Instance) wishedBy(replicas int) uint64 {
	now := in.host.Now()
	wishes := make([]uint64, 0, 128)
	for i := range in.complaints {
		if view := in.wish(&in.complaints[i], now); view > in.target {
			wishes = append(wishes, view)
		}
	}
	if len(wishes) < replicas {
		return 0
	}
	slices.Sort(wishes)
	return wishes[len(wishes)-replicas]
}

func (in *Instance) wish(c *complaint, now time.Duration) uint64 {
	if now-c.at > in.config.Timeout {
		return c.bound
	}
	return max(c.bound, c.view)
}

func (in *Instance) countBound(matches func(view uint64) bool) int {
	total := 0
	for _, c := range in.complaints {
		if matches(c.bound) {
			total++
		}
	}
	return total
}

func (in *Instance) complaintOf(replica int) *complaint {
	if in.complaints == nil {
		in.complaints = make([]complaint, in.config.Replicas)
	}
	return &in.complaints[replica]
}
