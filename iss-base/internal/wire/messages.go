package wire

import (
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

func (c *codec) instance(m *message.InstanceID) {
	number(c, 1, &m.Epoch)
	number(c, 2, &m.Lane)
}

func (c *codec) ballot(m *message.Ballot) {
	number(c, 1, &m.Phase)
	nested(c, 2, &m.Instance, (*codec).instance)
	number(c, 3, &m.View)
	number(c, 4, &m.SN)
	c.fixed(5, m.Digest[:])
	number(c, 6, &m.Rank)
}

func (c *codec) vote(m *message.Vote) {
	nested(c, 1, &m.Ballot, (*codec).ballot)
	c.fixed(2, m.Signature[:])
}

func (c *codec) endorsement(m *message.Endorsement) {
	number(c, 1, &m.Signer)
	if c.mode == reading {
		m.Signature = new(crypto.Signature)
	}
	if m.Signature != nil {
		c.fixed(2, m.Signature[:])
	}
}

func (c *codec) cert(m *message.Cert) {
	nested(c, 1, &m.Ballot, (*codec).ballot)
	list(c, 2, &m.Votes, (*codec).endorsement)
}

func (c *codec) block(m *message.Block) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.SN)
	number(c, 3, &m.Kind)
	number(c, 4, &m.Rank)
	c.packed(5, &m.State)
	c.bytes(6, &m.Data)
	c.transactions(7, &m.Txs, false)
	c.fixed(8, m.Digest[:])
}

func (c *codec) proposal(m *message.Proposal) {
	number(c, 1, &m.View)
	pointer(c, 2, &m.Block, (*codec).block)
	if c.mode == reading && m.Block == nil {
		c.fail(2, "is missing")
	}
	c.fixed(3, m.Signature[:])
	pointers(c, 4, &m.Reports, (*codec).report)
	pointer(c, 5, &m.Highest, (*codec).cert)
}

func (c *codec) report(m *message.Report) {
	number(c, 1, &m.Signer)
	nested(c, 2, &m.Instance, (*codec).instance)
	number(c, 3, &m.Rounds)
	number(c, 4, &m.Rank)
	c.fixed(5, m.Signature[:])
}

func (c *codec) complaint(m *message.Complaint) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.View)
	c.flag(3, &m.Binding)
	number(c, 4, &m.Least)
	c.fixed(5, m.Signature[:])
	number(c, 6, &m.Life)
}

func (c *codec) rollCall(m *message.RollCall) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.View)
	number(c, 3, &m.Nonce)
	c.flag(4, &m.Answer)
	number(c, 5, &m.Life)
}

func (c *codec) signedComplaint(m *message.SignedComplaint) {
	number(c, 1, &m.Signer)
	number(c, 2, &m.Least)
	number(c, 3, &m.View)
	c.fixed(4, m.Signature[:])
}

func (c *codec) complaintCert(m *message.ComplaintCert) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.View)
	list(c, 3, &m.Complaints, (*codec).signedComplaint)
}

func (c *codec) claim(m *message.Claim) {
	number(c, 1, &m.SN)
	number(c, 2, &m.View)
}

func (c *codec) testimony(m *message.Testimony) {
	number(c, 1, &m.Signer)
	list(c, 2, &m.Claims, (*codec).claim)
	c.fixed(3, m.Signature[:])
}

func (c *codec) viewChange(m *message.ViewChange) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.View)
	nested(c, 3, &m.Testimony, (*codec).testimony)
	pointers(c, 4, &m.Certs, (*codec).cert)
}

func (c *codec) newView(m *message.NewView) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.View)
	list(c, 3, &m.Testimonies, (*codec).testimony)
	pointers(c, 4, &m.Certs, (*codec).cert)
	number(c, 5, &m.Signer)
	if c.mode != reading || len(c.data) > 0 { // a record of the format orthrus-store/1 ends here
		c.fixed(6, m.Signature[:])
	}
}

func (c *codec) forward(m *message.Forward) { c.transactions(1, &m.Txs, true) }

func (c *codec) laneStatus(m *message.LaneStatus) {
	number(c, 1, &m.Epoch)
	number(c, 2, &m.View)
	number(c, 3, &m.Delivered)
	number(c, 4, &m.Accepted)
}

func (c *codec) status(m *message.Status) {
	number(c, 1, &m.Stable)
	list(c, 2, &m.Lanes, (*codec).laneStatus)
}

func (c *codec) fetch(m *message.Fetch) {
	nested(c, 1, &m.Instance, (*codec).instance)
	number(c, 2, &m.SN)
	c.fixed(3, m.Digest[:])
}

func (c *codec) mark(m *message.Mark) {
	number(c, 1, &m.Seq)
	number(c, 2, &m.Bytes)
	c.fixed(3, m.Digest[:])
}

func (c *codec) checkpoint(m *message.Checkpoint) {
	nested(c, 1, &m.Mark, (*codec).mark)
	c.fixed(2, m.Signature[:])
}

func (c *codec) checkpointCert(m *message.CheckpointCert) {
	nested(c, 1, &m.Mark, (*codec).mark)
	list(c, 2, &m.Votes, (*codec).endorsement)
}

func (c *codec) stable(m *message.Stable) {
	nested(c, 1, &m.Cert, (*codec).checkpointCert)
	c.flag(2, &m.Pruned)
}

func (c *codec) chunkRequest(m *message.ChunkRequest) { number(c, 1, &m.Offset) }

func (c *codec) chunk(m *message.Chunk) {
	nested(c, 1, &m.Cert, (*codec).checkpointCert)
	number(c, 2, &m.Offset)
	c.bytes(3, &m.Data)
}

func (c *codec) rejoin(m *message.Rejoin) { number(c, 1, &m.Nonce) }

func (c *codec) frontier(m *message.Frontier) {
	number(c, 1, &m.Epoch)
	number(c, 2, &m.View)
	number(c, 3, &m.Height)
}

func (c *codec) rejoinAnswer(m *message.RejoinAnswer) {
	number(c, 1, &m.Nonce)
	number(c, 2, &m.Checkpoint)
	list(c, 3, &m.Lanes, (*codec).frontier)
}

func (c *codec) urge(m *message.Urge) {
	nested(c, 1, &m.Instance, (*codec).instance)
	c.flag(2, &m.Relayed)
}
