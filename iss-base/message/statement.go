package message

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
)

// Each kind of hashed text has its own first byte, so that a signature on one never passes for another.
const (
	tagBlock byte = iota + 1
	tagBallot
	tagReport
	_ // testimonies that were sent before a quorum was known to have left; a wiped replica cannot account for those
	tagMark
	tagTestimony
	tagComplaint
	tagNewView
)

// text is the canonical encoding of something that is hashed.
type text []byte

func begin(buffer []byte, tag byte) text { return append(buffer[:0], tag) }

func (t text) number(n uint64) text { return binary.BigEndian.AppendUint64(t, n) }

func (t text) instance(id InstanceID) text { return t.number(id.Epoch).number(uint64(id.Lane)) }

// Statement is the digest that a vote signs.
func (b Ballot) Statement() crypto.Digest {
	var buffer [96]byte
	t := begin(buffer[:], tagBallot).number(uint64(b.Phase)).instance(b.Instance).number(b.View).number(b.SN).number(b.Rank)
	return sha256.Sum256(append(t, b.Digest[:]...))
}

// Statement is the digest that a report signs.
func (r *Report) Statement() crypto.Digest {
	var buffer [48]byte
	return sha256.Sum256(begin(buffer[:], tagReport).instance(r.Instance).number(r.Rounds).number(r.Rank))
}

// Statement is the digest that a testimony signs, for a view of an instance.
func (t Testimony) Statement(instance InstanceID, view uint64) crypto.Digest {
	var buffer [160]byte
	encoded := begin(buffer[:], tagTestimony).instance(instance).number(view)
	for _, claim := range t.Claims {
		encoded = encoded.number(claim.SN).number(claim.View)
	}
	return sha256.Sum256(encoded)
}

// Statement is the digest that a complaint signs.
func (c *Complaint) Statement() crypto.Digest {
	var buffer [40]byte
	return sha256.Sum256(begin(buffer[:], tagComplaint).instance(c.Instance).number(c.Least).number(c.View))
}

// Statement is the digest that a view's leader signs: whose testimonies it took, and what the view carries over.
func (v *NewView) Statement() crypto.Digest {
	encoded := begin(nil, tagNewView).instance(v.Instance).number(v.View).number(uint64(len(v.Testimonies)))
	for _, t := range v.Testimonies {
		statement := t.Statement(v.Instance, v.View)
		encoded = append(encoded.number(uint64(t.Signer)), statement[:]...)
	}
	for _, cert := range v.Certs {
		if cert != nil {
			statement := cert.Statement()
			encoded = append(encoded, statement[:]...)
		}
	}
	return sha256.Sum256(encoded)
}

// Statement is the digest that a checkpoint vote signs.
func (m Mark) Statement() crypto.Digest {
	var buffer [56]byte
	return sha256.Sum256(append(begin(buffer[:], tagMark).number(m.Seq).number(m.Bytes), m.Digest[:]...))
}
