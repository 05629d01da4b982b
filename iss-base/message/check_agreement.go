package message

import (
	"cmp"
	"errors"
)

func (b *Block) check(c *Checker, _ int, signed *signatures) error {
	if b == nil {
		return errMissing
	}
	if b.Kind != Regular || len(b.Data) > MaxDataBytes || (len(b.State) != 0 && len(b.State) != c.Lanes) {
		return errRange
	}
	if err := cmp.Or(c.inRange(b.Instance, b.SN, b.Rank), c.inRange(b.Instance, b.State...), c.transactions(b.Txs, signed)); err != nil {
		return err
	}
	if b.Digest != b.Hash() {
		return errors.New("the digest is not the block's")
	}
	return nil
}

func (b Ballot) inRange(c *Checker) error {
	if b.Phase != Prepare && b.Phase != Commit {
		return errRange
	}
	return c.inRange(b.Instance, b.View, b.SN, b.Rank)
}

func (v *Vote) check(c *Checker, from int, signed *signatures) error {
	signed.add(from, v.Statement(), v.Signature)
	return v.inRange(c)
}

func (cert *Cert) check(c *Checker, _ int, signed *signatures) error {
	if cert == nil {
		return errMissing
	}
	return cmp.Or(cert.inRange(c), c.quorum(cert.Statement(), cert.Votes, signed))
}

func (p *Proposal) check(c *Checker, from int, signed *signatures) error {
	if err := p.Block.check(c, from, signed); err != nil {
		return err
	}
	signed.add(from, p.Ballot().Statement(), p.Signature)

	var certified uint64
	if p.Highest != nil {
		if err := p.Highest.check(c, from, signed); err != nil {
			return err
		}
		certified = p.Highest.Rank
	}
	previous := -1
	for _, report := range p.Reports {
		switch {
		case report == nil:
			return errMissing
		case !c.follows(report.Signer, previous):
			return errSigner
		case report.Instance != p.Block.Instance || report.Rank > certified:
			return errors.New("a rank report is not proven")
		}
		if err := report.check(c, report.Signer, signed); err != nil {
			return err
		}
		previous = report.Signer
	}
	return p.Ballot().inRange(c)
}

func (r *Report) check(c *Checker, from int, signed *signatures) error {
	if r.Signer != from {
		return errSigner
	}
	signed.add(from, r.Statement(), r.Signature)
	return c.inRange(r.Instance, r.Rounds, r.Rank)
}

func (m *Complaint) check(c *Checker, from int, signed *signatures) error {
	if m.Least > m.View || (m.Binding && m.Least != m.View) {
		return errRange
	}
	signed.add(from, m.Statement(), m.Signature)
	return c.inRange(m.Instance, m.View)
}

func (cert *ComplaintCert) check(c *Checker, _ int, signed *signatures) error {
	if len(cert.Complaints) < c.Settings.Quorum() {
		return errSigner
	}
	previous := -1
	for _, s := range cert.Complaints {
		if !c.follows(s.Signer, previous) {
			return errSigner
		}
		previous = s.Signer
		complaint := Complaint{Instance: cert.Instance, View: s.View, Least: s.Least, Signature: s.Signature}
		if !complaint.Supports(cert.View) {
			return errors.New("a complaint does not ask for the view")
		}
		if err := complaint.check(c, s.Signer, signed); err != nil {
			return err
		}
	}
	return nil
}

func (m *RollCall) check(c *Checker, _ int, _ *signatures) error {
	return c.inRange(m.Instance, m.View)
}

func (t Testimony) check(c *Checker, instance InstanceID, view uint64, signed *signatures) error {
	if len(t.Claims) > c.Settings.PipelineDepth {
		return errRange
	}
	for i, claim := range t.Claims {
		if claim.SN >= maxCounter || (claim.View >= view && claim.View != Decided) || (i > 0 && claim.SN <= t.Claims[i-1].SN) {
			return errRange
		}
	}
	signed.add(t.Signer, t.Statement(instance, view), t.Signature)
	return c.inRange(instance, view)
}

// backed checks that each claim has its certificate.
func (c *Checker) backed(instance InstanceID, claims []Claim, certs []*Cert, signed *signatures) error {
	if len(claims) != len(certs) {
		return errUnproven
	}
	for i, cert := range certs {
		if err := cert.check(c, 0, signed); err != nil {
			return err
		}
		if cert.Instance != instance || cert.Claim() != claims[i] {
			return errUnproven
		}
	}
	return nil
}

func (v *ViewChange) check(c *Checker, from int, signed *signatures) error {
	if v.Testimony.Signer != from {
		return errSigner
	}
	if err := v.Testimony.check(c, v.Instance, v.View, signed); err != nil {
		return err
	}
	return c.backed(v.Instance, v.Testimony.Claims, v.Certs, signed)
}

func (v *NewView) check(c *Checker, _ int, signed *signatures) error {
	if len(v.Testimonies) < c.Settings.Quorum() || !c.follows(v.Signer, -1) {
		return errSigner
	}
	signed.add(v.Signer, v.Statement(), v.Signature)
	previous := -1
	for _, t := range v.Testimonies {
		if !c.follows(t.Signer, previous) {
			return errSigner
		}
		previous = t.Signer
		if err := t.check(c, v.Instance, v.View, signed); err != nil {
			return err
		}
	}
	return c.backed(v.Instance, Carried(v.Testimonies, c.Settings.PipelineDepth), v.Certs, signed)
}
