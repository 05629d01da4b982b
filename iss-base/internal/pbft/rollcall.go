package pbft

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// A testimony binds its signer for ever, even one that loses its disk. Such a replica learns from a quorum of the
// others which views it may have left. So it may testify only once a quorum has left too, all at the same moment.
//
// To have heard a quorum say so is not enough: one of them may have lost its own disk and rejoined before the
// others left. So the replica then calls the roll. Those who answer from the same life had left all along.

// notYet is the time of a roll call that has not been made for the current target.
const notYet = -1

// rollCall numbers this replica's calls in an instance, from 1.
type rollCall struct {
	calls    uint64
	calledAt time.Duration
	// newcomers says that more replicas have left since the last call, and passed that a quorum has answered one.
	newcomers, passed bool
}

// attendance says which calls a replica's binding spans: those after since, up to answered.
type attendance struct{ since, answered uint64 }

func (in *Instance) beginRollCall() {
	in.rollCall.calledAt, in.rollCall.passed = notYet, false
	for i := range in.complaints {
		in.complaints[i].answered = 0
	}
}

// callRoll makes the first call, and another when one may have been lost or more replicas could answer it.
func (in *Instance) callRoll() {
	call, now := &in.rollCall, in.host.Now()
	due := call.calledAt == notYet || call.newcomers || now-call.calledAt >= in.config.Retry()
	if !due || call.passed || !in.Changing() || !in.quorumHasLeft() {
		return
	}
	call.calls, call.calledAt, call.newcomers = call.calls+1, now, false
	in.complaintsOf(in.config.Me).answered = call.calls
	in.host.Broadcast(&message.RollCall{Instance: in.ID, View: in.target, Nonce: in.config.Life ^ call.calls<<nonceShift})
}

// nonceShift keeps the numbers of calls clear of the low bits, in which a driver's lives may differ alone.
const nonceShift = 40

func (in *Instance) onRollCall(from int, m *message.RollCall) Effect {
	if !m.Answer {
		if in.target >= m.View {
			in.host.Send(from, &message.RollCall{Instance: in.ID, View: m.View, Nonce: m.Nonce, Answer: true, Life: in.config.Life})
		}
		return None
	}
	theirs, call := in.complaintsOf(from), (m.Nonce^in.config.Life)>>nonceShift
	mine := in.config.Life^call<<nonceShift == m.Nonce && call <= in.rollCall.calls
	if !mine || in.rollCall.passed || !in.Changing() || m.View != in.target || theirs.bound() < in.target || theirs.binding.Life != m.Life {
		return None
	}
	theirs.answered = max(theirs.answered, call)
	present := 0
	for i := range in.complaints {
		if c := &in.complaints[i]; c.since < call && call <= c.answered {
			present++
		}
	}
	in.rollCall.passed = present >= in.config.Quorum
	return in.testify()
}
