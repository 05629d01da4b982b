package message

func (*RankQuery) check(*Checker, int, *signatures) error { return nil }

func (f *Forward) check(c *Checker, _ int, signed *signatures) error {
	return c.transactions(f.Txs, signed)
}

func (s *Status) check(c *Checker, _ int, _ *signatures) error {
	if len(s.Lanes) != c.Lanes {
		return errRange
	}
	for _, lane := range s.Lanes {
		if err := c.inRange(InstanceID{Epoch: lane.Epoch}, lane.View, lane.Delivered, lane.Accepted, s.Stable); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fetch) check(c *Checker, _ int, _ *signatures) error { return c.inRange(f.Instance, f.SN) }

func (m Mark) inRange() error {
	if m.Seq == 0 || m.Seq >= maxCounter || m.Bytes >= maxCounter {
		return errRange
	}
	return nil
}

func (m *Checkpoint) check(_ *Checker, from int, signed *signatures) error {
	signed.add(from, m.Statement(), m.Signature)
	return m.inRange()
}

func (cert CheckpointCert) check(c *Checker, signed *signatures) error {
	if err := cert.inRange(); err != nil {
		return err
	}
	return c.quorum(cert.Statement(), cert.Votes, signed)
}

func (s *Stable) check(c *Checker, _ int, signed *signatures) error { return s.Cert.check(c, signed) }

func (r *ChunkRequest) check(*Checker, int, *signatures) error {
	if r.Offset >= maxCounter {
		return errRange
	}
	return nil
}

func (m *Chunk) check(c *Checker, _ int, signed *signatures) error {
	if m.Offset > m.Cert.Bytes || uint64(len(m.Data)) != min(ChunkBytes, m.Cert.Bytes-m.Offset) {
		return errRange
	}
	return m.Cert.check(c, signed)
}

func (*Rejoin) check(*Checker, int, *signatures) error { return nil }

func (a *RejoinAnswer) check(c *Checker, _ int, _ *signatures) error {
	if len(a.Lanes) != 0 && len(a.Lanes) != c.Lanes {
		return errRange
	}
	for _, lane := range a.Lanes {
		if err := c.inRange(InstanceID{Epoch: lane.Epoch}, lane.View, lane.Height); err != nil {
			return err
		}
	}
	return nil
}

func (u *Urge) check(c *Checker, _ int, _ *signatures) error { return c.inRange(u.Instance) }
