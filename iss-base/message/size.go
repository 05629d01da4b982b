package message

import "github.com/orthrus-bft/orthrus/iss-base/ledger"

const (
	headerBytes      = 24
	digestBytes      = 34
	endorsementBytes = 70
	claimBytes       = 8
	txFramingBytes   = 3
)

// TxBytes is the room that a transaction takes in a block.
func TxBytes(tx *ledger.Tx) int { return len(tx.Raw) + txFramingBytes }

func txsBytes(txs []*ledger.Tx) int {
	total := 0
	for _, tx := range txs {
		total += TxBytes(tx)
	}
	return total
}

func certsBytes(certs []*Cert) int {
	total := 0
	for _, cert := range certs {
		total += cert.Size()
	}
	return total
}

func (t Testimony) size() int { return endorsementBytes + claimBytes*len(t.Claims) }

func (c CheckpointCert) size() int {
	return headerBytes + digestBytes + endorsementBytes*len(c.Votes)
}

// Size implements Message.
func (b *Block) Size() int {
	return headerBytes + digestBytes + 3*len(b.State) + len(b.Data) + txsBytes(b.Txs)
}

// Size implements Message.
func (*Vote) Size() int { return headerBytes + digestBytes + endorsementBytes }

// Size implements Message.
func (c *Cert) Size() int { return headerBytes + digestBytes + endorsementBytes*len(c.Votes) }

// Size implements Message.
func (p *Proposal) Size() int {
	size := endorsementBytes + p.Block.Size() + len(p.Reports)*(*Report).Size(nil)
	if p.Highest != nil {
		size += p.Highest.Size()
	}
	return size
}

// Size implements Message.
func (*Report) Size() int { return headerBytes + endorsementBytes }

// Size implements Message.
func (*RankQuery) Size() int { return headerBytes }

// Size implements Message.
func (*Complaint) Size() int { return headerBytes + endorsementBytes }

// Size implements Message.
func (c *ComplaintCert) Size() int {
	return headerBytes + (endorsementBytes+claimBytes)*len(c.Complaints)
}

// Size implements Message.
func (v *ViewChange) Size() int { return headerBytes + v.Testimony.size() + certsBytes(v.Certs) }

// Size implements Message.
func (v *NewView) Size() int {
	size := headerBytes + endorsementBytes + certsBytes(v.Certs)
	for _, t := range v.Testimonies {
		size += t.size()
	}
	return size
}

// Size implements Message.
func (f *Forward) Size() int { return headerBytes + txsBytes(f.Txs) }

// Size implements Message.
func (s *Status) Size() int { return headerBytes + 14*len(s.Lanes) }

// Size implements Message.
func (*Fetch) Size() int { return headerBytes + digestBytes }

// Size implements Message.
func (*Checkpoint) Size() int { return headerBytes + digestBytes + endorsementBytes }

// Size implements Message.
func (s *Stable) Size() int { return s.Cert.size() }

// Size implements Message.
func (*ChunkRequest) Size() int { return headerBytes }

// Size implements Message.
func (c *Chunk) Size() int { return c.Cert.size() + len(c.Data) }

// Size implements Message.
func (*Rejoin) Size() int { return headerBytes }

// Size implements Message.
func (a *RejoinAnswer) Size() int { return headerBytes + 12*len(a.Lanes) }

// Size implements Message.
func (*Urge) Size() int { return headerBytes }

// Size implements Message.
func (*RollCall) Size() int { return 2 * headerBytes }
