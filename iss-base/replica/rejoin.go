package replica

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// A replica that has lost its disk must not contradict what it signed before, which others may show at any time.
//
// Whatever it delivered, it delivered on a quorum's commits, and it testified only for views that a quorum had
// left for. A quorum of the other replicas includes a correct member of each such quorum. So their answers bound
// its old life: it voted at most a pipeline's depth above their heights, and in no later view than theirs. It
// abstains in each lane until it has got past all that. An answer that exaggerates is never passed, and so is
// never counted.

// rejoin is the state of a replica on its way back.
type rejoin struct {
	// answers holds each peer's first, or the first that vouches for anything. It is nil unless the replica is rejoining.
	answers []*message.RejoinAnswer
	askedAt time.Duration
	// fellows holds the questions of the peers that were rejoining at the same time.
	fellows []*message.Rejoin
	// anew says that all had forgotten everything, so that the cluster began again.
	anew bool
}

func (j *rejoin) active() bool { return j.answers != nil }

// RejoinRecord makes every Start that is given it rejoin. A driver that stores it before it calls Start
// leaves no moment at which a crash would make a replica forget that it has forgotten.
func RejoinRecord() message.Record {
	return message.Record{Key: message.Key{Kind: message.RejoinRecord}, Message: &message.Rejoin{}}
}

func (r *Replica) beginRejoining() {
	r.log.Warn().Msg("rejoining: this replica has lost its votes, and abstains until a quorum of the others has answered")
	record := RejoinRecord()
	r.env.Store(record.Key, record.Message)
	r.rejoin = rejoin{
		answers: make([]*message.RejoinAnswer, r.settings.Replicas), fellows: make([]*message.Rejoin, r.settings.Replicas),
		askedAt: r.env.Now() - r.pbft.Retry(),
	}
	for _, l := range r.lanes {
		l.abstaining = true
	}
}

func (r *Replica) tickRejoin(now time.Duration) {
	j := &r.rejoin
	if !j.active() {
		return
	}
	j.anew = r.allHaveForgotten()
	for _, l := range r.lanes {
		if l.abstaining && (j.anew || r.answersPassed(l) >= r.pbft.Quorum) {
			l.abstaining = false
			r.agenda.visit(l)
			if l.running() {
				l.current.Resume()
			}
		}
	}
	switch {
	case !slices.ContainsFunc(r.lanes, func(l *lane) bool { return l.abstaining }):
		r.log.Info().Bool("anew", j.anew).Msg("rejoined")
		j.answers = nil
		r.env.Erase(RejoinRecord().Key)
	case now-j.askedAt >= r.pbft.Retry():
		j.askedAt = now
		r.askToRejoin()
	}
}

func (r *Replica) askToRejoin() {
	answered := 0
	for peer, answer := range r.rejoin.answers {
		if answer != nil && len(answer.Lanes) > 0 {
			answered++
		} else if peer != r.config.ID {
			r.rejoin.answers[peer] = nil // peers that rejoin one after another have not all forgotten
			r.env.Send(peer, &message.Rejoin{Nonce: r.config.Nonce})
		}
	}
	for _, l := range r.lanes {
		// Until a quorum has answered, more blocks would not help.
		if l.abstaining && l.running() && answered >= r.pbft.Quorum {
			r.env.Broadcast(&message.Urge{Instance: l.current.ID})
		}
	}
}

func (r *Replica) allHaveForgotten() bool {
	for peer, answer := range r.rejoin.answers {
		if peer != r.config.ID && (answer == nil || len(answer.Lanes) > 0 || r.rejoin.fellows[peer] == nil) {
			return false
		}
	}
	return true
}

func (r *Replica) answersPassed(l *lane) int {
	passed := 0
	for _, answer := range r.rejoin.answers {
		if answer != nil && len(answer.Lanes) > 0 && r.hasPassed(l, answer) {
			passed++
		}
	}
	return passed
}

// hasPassed reports whether a lane is beyond all that one answer allows for.
func (r *Replica) hasPassed(l *lane, answer *message.RejoinAnswer) bool {
	theirs := answer.Lanes[l.number]
	if !l.running() {
		// A replica that knew no more than this one does now cannot have opened the lane's next instance.
		behind := func(other *lane) bool { return other.height() < answer.Lanes[other.number].Height }
		return r.checkpoints.Stable().Seq >= answer.Checkpoint && !slices.ContainsFunc(r.lanes, behind)
	}
	if l.openedAt > theirs.Height {
		return true
	}
	inView := l.current.ID.Epoch > theirs.Epoch || (l.current.ID.Epoch == theirs.Epoch && l.current.Target() >= theirs.View)
	return inView && l.height() >= theirs.Height+r.pbft.Depth
}

func (r *Replica) onRejoin(from int, question *message.Rejoin) {
	j, answer := &r.rejoin, &message.RejoinAnswer{Nonce: question.Nonce}
	switch {
	case j.active():
		j.fellows[from] = question
	case j.anew && *j.fellows[from] == *question:
		// The peer has yet to learn that all have forgotten.
	case r.executorIsSwamped():
		return // after a restart, it may not have reopened all the instances that it voted in
	default:
		answer.Checkpoint = r.marked
		for _, l := range r.lanes {
			answer.Lanes = append(answer.Lanes, l.frontier())
		}
	}
	r.serve(from, answer)
}

func (l *lane) frontier() message.Frontier {
	if !l.running() {
		return message.Frontier{Epoch: l.position(l.height()).Epoch, Height: l.height()}
	}
	return message.Frontier{Epoch: l.current.ID.Epoch, View: l.current.Target(), Height: l.openedAt + l.current.Rounds()}
}

func (r *Replica) onRejoinAnswer(from int, answer *message.RejoinAnswer) {
	j := &r.rejoin
	if j.active() && answer.Nonce == r.config.Nonce && (j.answers[from] == nil || len(j.answers[from].Lanes) == 0) {
		j.answers[from] = answer
	}
}

// onUrge makes an idle leader propose. A backup passes the word on, so that it never expects blocks from a
// leader that was not told. The leader keeps to it for longer than the backups do.
func (r *Replica) onUrge(urge *message.Urge) {
	l, now := r.lanes[urge.Instance.Lane], r.env.Now()
	if !l.running() || l.current.ID != urge.Instance {
		return
	}
	switch leader := l.current.CurrentLeader(); {
	case leader == r.config.ID:
		l.urgedUntil = now + r.pbft.Timeout
	case !urge.Relayed && r.orderer.Turn(l.current.Head()).Optional:
		l.urgedUntil = now + 2*r.pbft.Retry()
		if now-l.urgedAt >= r.pbft.Grace() {
			l.urgedAt = now
			r.env.Send(leader, &message.Urge{Instance: urge.Instance, Relayed: true})
		}
	}
}

// turn is the orderer's, except that a leader who is urged may not stay idle.
func (r *Replica) turn(l *lane, slot orderer.Slot) orderer.Turn {
	turn := r.orderer.Turn(slot)
	turn.Optional = turn.Optional && r.env.Now() >= l.urgedUntil
	return turn
}
