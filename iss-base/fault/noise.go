package fault

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// The kinds in this file follow the protocol, and send much more besides.

// RawSender is an Env that can put any bytes in a frame to a peer, as the real driver's can.
type RawSender interface {
	SendRaw(to int, frame []byte)
}

// noise draws messages around the place where the cluster is, so that peers cannot drop them at a glance.
type noise struct {
	*actor
	random *rand.Rand
	latest message.Ballot
}

func newNoise(a *actor) *noise {
	n := &noise{actor: a, random: rand.New(rand.NewPCG(uint64(a.id), uint64(a.fault.At)))}
	a.remember = func(b *message.Block) {
		n.latest = message.Ballot{Instance: b.Instance, SN: b.SN, Digest: b.Digest, Rank: b.Rank}
	}
	return n
}

// ahead is mostly a small step, and at times a huge one.
func (n *noise) ahead() uint64 { return n.random.Uint64N(2 << (n.random.UintN(8) * n.random.UintN(8))) }

func (n *noise) ballot() message.Ballot {
	b := n.latest
	b.Phase = message.Prepare + message.Phase(n.random.IntN(2))
	b.SN += n.ahead()
	if n.random.IntN(2) == 0 {
		b.View = n.ahead()
	}
	if n.random.IntN(4) == 0 {
		b.Instance.Epoch += n.ahead()
	}
	b.Digest = n.digest()
	return b
}

func (n *noise) digest() (d crypto.Digest) {
	binary.LittleEndian.PutUint64(d[:], n.random.Uint64())
	return d
}

// proposal is well formed and signed, for a slot that is seldom this replica's to fill.
func (n *noise) proposal() *message.Proposal {
	ballot := n.ballot()
	block := &message.Block{Instance: ballot.Instance, SN: ballot.SN, Rank: ballot.Rank + n.ahead()}
	for range n.random.IntN(24) {
		block.Data = append(block.Data, byte(n.random.Uint32()))
	}
	if n.random.IntN(2) == 0 {
		for range n.protocol.Lanes(n.settings) {
			block.State = append(block.State, n.ahead())
		}
	}
	block.Digest = block.Hash()
	p := &message.Proposal{View: ballot.View, Block: block}
	p.Signature = n.keys.Sign(p.Ballot().Statement())
	return p
}

func (n *noise) checkpoint() *message.Checkpoint {
	mark := message.Mark{Seq: n.host.Stable() + 1 + n.ahead(), Bytes: 1, Digest: n.digest()}
	return &message.Checkpoint{Mark: mark, Signature: n.keys.Sign(mark.Statement())}
}

func (n *noise) complaint() *message.Complaint {
	ballot := n.ballot()
	c := &message.Complaint{Instance: ballot.Instance, View: ballot.View + 1, Least: ballot.View + 1, Binding: n.random.IntN(2) == 0}
	c.Signature = n.keys.Sign(c.Statement())
	return c
}

// flood sends valid messages that are costly to answer or to keep.
func flood(a *actor) {
	const votes = 8
	n := newNoise(a)
	a.burst = func() {
		for range votes {
			a.env.Broadcast(a.vote(n.ballot()))
		}
		ballot := n.ballot()
		for _, m := range []message.Message{
			&message.Status{Lanes: make([]message.LaneStatus, a.protocol.Lanes(a.settings))},
			&message.Fetch{Instance: n.latest.Instance, SN: n.latest.SN, Digest: n.latest.Digest},
			&message.ChunkRequest{},
			&message.RankQuery{},
			&message.Fetch{Instance: n.latest.Instance, SN: n.latest.SN},
			&message.Rejoin{Nonce: n.ahead()},
			&message.Urge{Instance: ballot.Instance},
			n.complaint(),
			n.checkpoint(),
		} {
			a.env.Broadcast(m)
		}
	}
}

// garbage sends forgeries, messages that are out of range, signed nonsense, and bytes that are no message.
func garbage(a *actor) {
	n := newNoise(a)
	a.burst = func() {
		a.env.Broadcast(n.forgery())
		a.env.Broadcast(n.nonsense())
		if a.raw == nil {
			return
		}
		frame := make([]byte, n.random.IntN(512))
		for i := range frame {
			frame[i] = byte(n.random.Uint32())
		}
		a.raw.SendRaw((a.id+1+n.random.IntN(a.settings.Replicas-1))%a.settings.Replicas, frame)
	}
}

// forgery returns a message that a message.Checker must refuse.
func (n *noise) forgery() message.Message {
	ballot := n.ballot()
	switch n.random.IntN(7) {
	case 0:
		return &message.Vote{Ballot: ballot}
	case 1:
		ballot.Instance.Lane += n.protocol.Lanes(n.settings)
		return n.vote(ballot)
	case 2:
		p := n.proposal()
		p.Block.SN++
		return p
	case 3:
		ballot.Phase = message.Commit
		return &message.Cert{Ballot: ballot, Votes: n.inEveryName(ballot.Statement())}
	case 4:
		mark := n.checkpoint().Mark
		return &message.Stable{Cert: message.CheckpointCert{Mark: mark, Votes: n.inEveryName(mark.Statement())}, Pruned: true}
	case 5:
		c := n.complaint()
		cert := &message.ComplaintCert{Instance: c.Instance, View: c.View}
		for signer := range n.settings.Quorum() {
			cert.Complaints = append(cert.Complaints, message.SignedComplaint{Signer: signer, Least: c.Least, View: c.View, Signature: c.Signature})
		}
		return cert
	default:
		return &message.NewView{Instance: ballot.Instance, View: ballot.View + 1}
	}
}

// inEveryName passes this replica's signature off as a quorum's.
func (n *noise) inEveryName(statement crypto.Digest) []message.Endorsement {
	votes, signature := make([]message.Endorsement, n.settings.Quorum()), n.keys.Sign(statement)
	for signer := range votes {
		votes[signer] = message.Endorsement{Signer: signer, Signature: &signature}
	}
	return votes
}

// nonsense returns a message that passes a message.Checker, and so tests the replica itself.
func (n *noise) nonsense() message.Message {
	ballot := n.ballot()
	switch n.random.IntN(10) {
	case 0:
		return n.proposal()
	case 1:
		return n.proposal().Block
	case 2:
		report := &message.Report{Signer: n.id, Instance: ballot.Instance, Rounds: ballot.SN, Rank: ballot.Rank + n.ahead()}
		report.Signature = n.keys.Sign(report.Statement())
		return report
	case 3:
		change := &message.ViewChange{Instance: ballot.Instance, View: ballot.View, Testimony: message.Testimony{Signer: n.id}}
		change.Testimony.Signature = n.keys.Sign(change.Testimony.Statement(change.Instance, change.View))
		return change
	case 4:
		status := &message.Status{Stable: n.ahead()}
		for range n.protocol.Lanes(n.settings) {
			status.Lanes = append(status.Lanes, message.LaneStatus{Epoch: n.ahead(), View: n.ahead(), Delivered: n.ahead(), Accepted: n.ahead()})
		}
		return status
	case 5:
		return &message.ChunkRequest{Offset: n.ahead() % message.MaxSnapshotBytes}
	case 6:
		return n.checkpoint()
	case 7:
		return n.complaint()
	case 8:
		return &message.RejoinAnswer{Nonce: n.ahead(), Checkpoint: n.ahead(), Lanes: make([]message.Frontier, n.protocol.Lanes(n.settings))}
	default:
		return n.vote(ballot)
	}
}
