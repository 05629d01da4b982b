package checkpoint

import (
	"cmp"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// recent is how many unstable snapshots of its own, and votes of each peer, a replica keeps. Losing older ones
// is harmless: ordering pauses at the window's end, so all correct replicas come to vote for the same last one.
const recent = 8

// Stable is a checkpoint that a quorum signed, with its state.
type Stable struct {
	Snapshot
	Cert message.CheckpointCert
}

// Tracker counts checkpoint votes. A checkpoint is stable here once this replica has reached it too.
type Tracker struct {
	quorum int
	stable Stable
	own    []Snapshot
	votes  [][]*message.Checkpoint
	// certs are those ahead of the stable checkpoint, in rising order.
	certs []message.CheckpointCert
}

// NewTracker starts at genesis.
func NewTracker(replicas, quorum int) *Tracker {
	return &Tracker{quorum: quorum, votes: make([][]*message.Checkpoint, replicas)}
}

// Stable is the last stable checkpoint. At genesis its Seq is 0.
func (t *Tracker) Stable() *Stable { return &t.stable }

// Adopt makes a checkpoint stable.
func (t *Tracker) Adopt(stable Stable) {
	t.stable = stable
	t.own = slices.DeleteFunc(t.own, func(s Snapshot) bool { return s.Seq <= stable.Seq })
	t.certs = slices.DeleteFunc(t.certs, func(c message.CheckpointCert) bool { return c.Seq <= stable.Seq })
}

// Reached takes this replica's own snapshot. Its vote must follow.
func (t *Tracker) Reached(snapshot Snapshot) {
	t.own = highest(insert(t.own, snapshot, func(s Snapshot) uint64 { return s.Seq }))
}

// LatestVote is a replica's highest vote that is not yet stable, or nil.
func (t *Tracker) LatestVote(replica int) *message.Checkpoint {
	if votes := t.votes[replica]; len(votes) > 0 && votes[len(votes)-1].Seq > t.stable.Seq {
		return votes[len(votes)-1]
	}
	return nil
}

// Vote counts a checked vote.
func (t *Tracker) Vote(from int, vote *message.Checkpoint) {
	if vote.Seq <= t.stable.Seq {
		return
	}
	t.votes[from] = highest(insert(t.votes[from], vote, func(v *message.Checkpoint) uint64 { return v.Seq }))
	var signers []int
	for signer := range t.votes {
		if t.voteOf(signer, vote.Mark) != nil {
			signers = append(signers, signer)
		}
	}
	if len(signers) < t.quorum {
		return
	}
	cert := message.CheckpointCert{Mark: vote.Mark}
	for _, signer := range signers[:t.quorum] {
		cert.Votes = append(cert.Votes, message.Endorsement{Signer: signer, Signature: &t.voteOf(signer, vote.Mark).Signature})
	}
	t.Learn(cert)
}

func (t *Tracker) voteOf(signer int, mark message.Mark) *message.Checkpoint {
	for _, vote := range slices.Backward(t.votes[signer]) {
		if vote.Seq <= mark.Seq {
			if vote.Mark == mark {
				return vote
			}
			break
		}
	}
	return nil
}

// Learn takes a checked certificate.
func (t *Tracker) Learn(cert message.CheckpointCert) {
	if cert.Seq <= t.stable.Seq {
		return
	}
	t.certs = insert(t.certs, cert, func(c message.CheckpointCert) uint64 { return c.Seq })
	if len(t.certs) > recent {
		// The lowest stays until this replica has reached it. Otherwise one that trails the others for good
		// would never have a stable checkpoint, and never prune.
		spare := 1
		if len(t.own) > 0 && t.certs[0].Seq < t.own[0].Seq {
			spare = 0
		}
		t.certs = slices.Delete(t.certs, spare, spare+1)
	}
}

// Advance makes the highest checkpoint stable that is both certified and reached, and reports whether there is
// one. Diverged says that a quorum signed another state than this replica's.
func (t *Tracker) Advance() (advanced, diverged bool) {
	for _, cert := range slices.Backward(t.certs) {
		for _, snapshot := range t.own {
			if snapshot.Mark == cert.Mark {
				t.Adopt(Stable{Snapshot: snapshot, Cert: cert})
				return true, false
			}
			diverged = diverged || snapshot.Seq == cert.Seq
		}
	}
	return false, diverged
}

// insert adds an item to a list in order of seq, unless one has that seq.
func insert[T Snapshot | *message.Checkpoint | message.CheckpointCert](list []T, item T, seq func(T) uint64) []T {
	at, found := slices.BinarySearchFunc(list, seq(item), func(other T, target uint64) int { return cmp.Compare(seq(other), target) })
	if found {
		return list
	}
	return slices.Insert(list, at, item)
}

func highest[T Snapshot | *message.Checkpoint](list []T) []T {
	return slices.Delete(list, 0, max(0, len(list)-recent))
}
