package adversary

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// repair makes a changed message consistent again, as far as one key allows, and reports whether it can be sent.
func (a *Adversary) repair(m message.Message) bool {
	switch m := m.(type) {
	case *message.Block:
		m.Txs = m.Txs[:min(len(m.Txs), a.Settings.BatchSize)]
		m.Digest = m.Hash()
	case *message.Proposal:
		if m.Block == nil {
			return false
		}
		a.repairProposal(m)
	case *message.Vote:
		m.Signature = a.Keys.Sign(m.Statement())
	case *message.Report:
		m.Signer = a.ID
		m.Signature = a.Keys.Sign(m.Statement())
	case *message.Checkpoint:
		m.Signature = a.Keys.Sign(m.Statement())
	case *message.Cert:
		m.Votes = a.endorsed(m.Votes, m.Statement())
	case *message.Stable:
		m.Cert.Votes = a.endorsed(m.Cert.Votes, m.Cert.Statement())
	case *message.Complaint:
		if m.Binding || m.Least > m.View {
			m.Least = m.View
		}
		m.Signature = a.Keys.Sign(m.Statement())
	case *message.ComplaintCert:
		m.Complaints = bySigner(a.ID, m.Complaints, func(c *message.SignedComplaint) *int { return &c.Signer }, func(c *message.SignedComplaint) {
			c.Signature = a.Keys.Sign((&message.Complaint{Instance: m.Instance, View: c.View, Least: c.Least}).Statement())
		})
	case *message.ViewChange:
		a.repairViewChange(m)
	case *message.NewView:
		a.repairNewView(m)
	}
	return true
}

// bySigner puts signed parts in order. It takes over those whose signer is repeated, and signs its own again.
func bySigner[T any](me int, parts []T, signer func(*T) *int, sign func(*T)) []T {
	var distinct []T
	find := func(id int) int { return slices.IndexFunc(distinct, func(part T) bool { return *signer(&part) == id }) }
	for _, part := range parts {
		if find(*signer(&part)) >= 0 {
			*signer(&part) = me
		}
		if *signer(&part) == me {
			sign(&part)
		}
		if i := find(*signer(&part)); i >= 0 {
			distinct[i] = part
		} else {
			distinct = append(distinct, part)
		}
	}
	slices.SortFunc(distinct, func(x, y T) int { return cmp.Compare(*signer(&x), *signer(&y)) })
	return distinct
}

func (a *Adversary) endorsed(votes []message.Endorsement, statement crypto.Digest) []message.Endorsement {
	return bySigner(a.ID, votes, func(e *message.Endorsement) *int { return &e.Signer }, func(e *message.Endorsement) {
		e.Signature = new(a.Keys.Sign(statement))
	})
}

func (a *Adversary) repairProposal(p *message.Proposal) {
	a.repair(p.Block)
	if p.Highest != nil {
		a.repair(p.Highest)
	}
	p.Reports = bySigner(a.ID, p.Reports, func(r **message.Report) *int { return &(*r).Signer }, func(r **message.Report) {
		(*r).Instance = p.Block.Instance
		a.repair(*r)
	})
	p.Signature = a.Keys.Sign(p.Ballot().Statement())
}

// repairViewChange claims what the certificates back.
func (a *Adversary) repairViewChange(change *message.ViewChange) {
	certs := slices.DeleteFunc(change.Certs, func(c *message.Cert) bool { return c.Instance != change.Instance })
	slices.SortStableFunc(certs, func(x, y *message.Cert) int { return cmp.Compare(x.SN, y.SN) })
	certs = slices.CompactFunc(certs, func(x, y *message.Cert) bool { return x.SN == y.SN })
	change.Certs = certs[max(0, len(certs)-a.Settings.PipelineDepth):]
	change.Testimony = message.Testimony{Signer: a.ID}
	for _, cert := range change.Certs {
		a.repair(cert)
		change.Testimony.Claims = append(change.Testimony.Claims, cert.Claim())
	}
	change.Testimony.Signature = a.Keys.Sign(change.Testimony.Statement(change.Instance, change.View))
}

// repairNewView finds the certificates that the testimonies call for.
func (a *Adversary) repairNewView(v *message.NewView) {
	v.Testimonies = bySigner(a.ID, v.Testimonies, func(t *message.Testimony) *int { return &t.Signer }, func(t *message.Testimony) {
		t.Signature = a.Keys.Sign(t.Statement(v.Instance, v.View))
	})
	known := v.Certs
	for _, heard := range a.kindOf[reflect.TypeFor[*message.ViewChange]()].latest {
		if heard != nil {
			known = append(known, heard.(*message.ViewChange).Certs...)
		}
	}
	v.Certs = nil
	for _, claim := range message.Carried(v.Testimonies, a.Settings.PipelineDepth) {
		if i := slices.IndexFunc(known, func(c *message.Cert) bool { return c.Instance == v.Instance && c.Claim() == claim }); i >= 0 {
			v.Certs = append(v.Certs, known[i])
		}
	}
	v.Signer = a.ID
	v.Signature = a.Keys.Sign(v.Statement())
}
