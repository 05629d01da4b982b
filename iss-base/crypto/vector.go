package crypto

import (
	"math/rand/v2"
	"slices"

	"filippo.io/edwards25519"

	"github.com/orthrus-bft/orthrus/iss-base/crypto/internal/edwards4"
)

var basePoint = &signer{key: PublicKey(edwards25519.NewGeneratorPoint().Bytes())}

// vectorCheck checks claims with edwards4. It says whether all are good, and not which are bad.
type vectorCheck struct {
	random *rand.ChaCha8

	// Room that is reused. The points of the sum are each R, and then each signer's key.
	summer    edwards4.Summer
	scalars   []edwards4.Scalar
	points    []edwards4.Point
	encodings [][32]byte
	signers   []*signer
	factors   []edwards25519.Scalar // one for each signer
	places    map[*signer]int
}

// accepts reports whether the sum of weight × (R + kA - sB) over the claims has small order.
func (v *vectorCheck) accepts(claims []claim) bool {
	if !v.weigh(claims) || !v.decompress(claims) {
		return false
	}
	sum := v.summer.Sum(v.scalars, v.points)
	return sum != nil && sum.MultByCofactor(sum).Equal(edwards25519.NewIdentityPoint()) == 1
}

// weigh makes the scalars, and reports whether each s is reduced.
func (v *vectorCheck) weigh(claims []claim) bool {
	clear(v.places)
	v.scalars, v.signers, v.factors = v.scalars[:0], append(v.signers[:0], basePoint), append(v.factors[:0], edwards25519.Scalar{})
	for i := range claims {
		c := &claims[i]
		var s, k, weight edwards25519.Scalar
		if _, err := s.SetCanonicalBytes(c.signature[32:]); err != nil {
			return false
		}
		v.scalars = append(v.scalars, randomWeight(v.random))
		_, _ = weight.SetCanonicalBytes(v.scalars[i][:]) // far below the order
		_, _ = k.SetUniformBytes(c.challenge[:])         // fails only for another length

		place, seen := v.places[c.signer]
		if !seen {
			place, v.places[c.signer] = len(v.signers), len(v.signers)
			v.signers, v.factors = append(v.signers, c.signer), append(v.factors, edwards25519.Scalar{})
		}
		v.factors[place].MultiplyAdd(&weight, &k, &v.factors[place])
		v.factors[0].Subtract(&v.factors[0], s.Multiply(&weight, &s))
	}
	for i := range v.factors {
		v.scalars = append(v.scalars, edwards4.Scalar(v.factors[i].Bytes()))
	}
	return true
}

// decompress makes the points, and reports whether all are on the curve.
func (v *vectorCheck) decompress(claims []claim) bool {
	if !v.prepareKeys() {
		return false
	}
	v.encodings = v.encodings[:0]
	for i := range claims {
		v.encodings = append(v.encodings, [32]byte(claims[i].signature[:32]))
	}
	v.points = slices.Grow(v.points[:0], len(v.scalars))[:len(claims)]
	for _, s := range v.signers {
		v.points = append(v.points, *s.forVectors.Load())
	}
	return edwards4.Decompress(v.points, v.encodings)
}

// prepareKeys decompresses the new keys together, since one costs as much as four.
func (v *vectorCheck) prepareKeys() bool {
	var fresh []*signer
	v.encodings = v.encodings[:0]
	for _, s := range v.signers {
		if s.forVectors.Load() == nil {
			fresh, v.encodings = append(fresh, s), append(v.encodings, s.key)
		}
	}
	v.points = slices.Grow(v.points[:0], len(fresh))[:len(fresh)]
	if !edwards4.Decompress(v.points, v.encodings) {
		return false
	}
	for i, s := range fresh {
		s.forVectors.Store(new(v.points[i]))
	}
	return true
}
