package pbft

import "time"

const (
	maxDoublings = 10
	// slowDoublings lengthens the absence of a leader that was deposed for its pace. It is alive, so it asks
	// to return at the first chance, and is probably still slow.
	slowDoublings = 5
)

// Tick runs the timers. Expected says whether the leader owes a block.
func (in *Instance) Tick(expected bool) {
	if !in.running {
		return
	}
	now := in.host.Now()
	if in.Changing() {
		in.repeatViewChange()
	}
	if in.Changing() {
		// The next leader is not late before a quorum has come.
		expected = in.quorumHasLeft()
	} else {
		expected = expected || in.unfinished()
		in.askToReturn()
	}
	if !expected {
		in.progressAt = now
	}
	timeout := in.config.Timeout << min(in.failures, maxDoublings)
	if now-in.progressAt > timeout || (in.rejected && !in.Changing()) {
		in.giveUp()
	}
	in.rejected = false
}

// SetSlow says whether the current leader has been seen to lag. If it is deposed meanwhile, it stays away longer.
func (in *Instance) SetSlow(slow bool) { in.slow = slow }

// Excuse keeps the leader's time from running before a given moment, unless it owes a block to the instance itself.
func (in *Instance) Excuse(until time.Duration) {
	if !in.Changing() && !in.unfinished() {
		in.progressAt = max(in.progressAt, until)
	}
}

// Waited is how long the leader has owed its next block.
func (in *Instance) Waited() time.Duration { return in.host.Now() - in.progressAt }

// Stalled reports whether the instance has made no progress for a while.
func (in *Instance) Stalled() bool { return in.Waited() >= in.config.Grace() }

// unfinished reports whether the view has slots to complete, whatever the leader has to propose.
func (in *Instance) unfinished() bool {
	return in.InFlight() > 0 || in.delivered.sn < in.firstFree || in.closing()
}

// ranOutOfTime reports whether the last view change failed with a quorum behind it. Only then can more time help.
func (in *Instance) ranOutOfTime() bool {
	if in.Changing() {
		return in.countBound(func(view uint64) bool { return view == in.target }) >= in.config.Quorum
	}
	return in.view > 0 && !in.fruitful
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
	if in.Leader == in.config.Me && inStep && in.mayReturn() && !in.host.Abstains(in.ID.Lane) {
		in.voice(in.target, in.homeView())
		in.weighComplaints()
	}
}

func (in *Instance) postponeReturn(now time.Duration) {
	in.absences++
	if in.slow {
		in.absences = max(in.absences, slowDoublings)
	}
	in.returnAt = now + in.config.Timeout<<min(in.absences, maxDoublings)
}
