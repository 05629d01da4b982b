package crypto

import (
	"math/rand/v2"
	"slices"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

// singlyUpTo is the size at which halving a failed sum costs more than checking each signature.
const singlyUpTo = 4

// term is a claim in the curve library's numbers.
type term struct {
	*claim
	a            *curve.EdwardsPoint
	r            curve.EdwardsPoint
	s, k, weight scalar.Scalar
}

// search checks claims with the curve library. Unlike the library's own batch, it finds a bad signature
// without checking every other one alone.
type search struct {
	random *rand.ChaCha8

	// Room that is reused.
	terms   []term
	factors []scalar.Scalar
	scalars []*scalar.Scalar
	points  []*curve.EdwardsPoint
	places  map[*signer]int
}

// appendBad appends the owners of the bad claims.
func (s *search) appendBad(bad []int, claims []claim) []int {
	s.terms = s.terms[:0]
	for i := range claims {
		if t := (term{claim: &claims[i]}); t.decode(randomWeight(s.random)) {
			s.terms = append(s.terms, t)
		} else {
			bad = append(bad, t.owner)
		}
	}
	if len(s.terms) <= 1 {
		return appendSingly(bad, s.terms)
	}
	return s.narrow(bad, s.terms, s.sum(s.terms))
}

func (t *term) decode(weight [32]byte) bool {
	if t.a = t.signer.point(); t.a == nil || !scalar.ScMinimalVartime(t.signature[32:]) {
		return false
	}
	_, _ = t.s.SetBits(t.signature[32:])
	_, _ = t.k.SetBytesModOrderWide(t.challenge[:])
	_, _ = t.weight.SetBits(weight[:])
	_, err := t.r.SetCompressedY((*curve.CompressedEdwardsY)(t.signature[:32]))
	return err == nil
}

// narrow finds the bad ones among terms with a known sum. The second half's sum follows from the first's,
// so one bad signature costs about one more pass over the terms.
func (s *search) narrow(bad []int, terms []term, sum *curve.EdwardsPoint) []int {
	if sum.IsSmallOrder() {
		return bad
	}
	if len(terms) <= singlyUpTo {
		return appendSingly(bad, terms)
	}
	half := len(terms) / 2
	first := s.sum(terms[:half])
	second := new(curve.EdwardsPoint).Sub(sum, first)
	return s.narrow(s.narrow(bad, terms[:half], first), terms[half:], second)
}

func appendSingly(bad []int, terms []term) []int {
	for i := range terms {
		var negated, rest curve.EdwardsPoint
		if t := &terms[i]; !rest.TripleScalarMulBasepointVartime(&t.k, negated.Neg(t.a), &t.s, &t.r).IsSmallOrder() {
			bad = append(bad, t.owner)
		}
	}
	return bad
}

// sum adds up weight × (R + kA - sB) over the terms.
func (s *search) sum(terms []term) *curve.EdwardsPoint {
	clear(s.places)
	factors := slices.Grow(s.factors[:0], 1+len(terms))[:1] // never moves, since scalars point into it
	base := factors[0].Zero()
	scalars, points := append(s.scalars[:0], base), append(s.points[:0], curve.ED25519_BASEPOINT_POINT)
	for i := range terms {
		t := &terms[i]
		var product scalar.Scalar
		base.Sub(base, product.Mul(&t.weight, &t.s))
		scalars, points = append(scalars, &t.weight), append(points, &t.r)

		product.Mul(&t.weight, &t.k)
		if place, seen := s.places[t.signer]; seen {
			factors[place].Add(&factors[place], &product)
			continue
		}
		s.places[t.signer] = len(factors)
		factors = append(factors, product)
		scalars, points = append(scalars, &factors[len(factors)-1]), append(points, t.a)
	}
	s.factors, s.scalars, s.points = factors, scalars, points
	return new(curve.EdwardsPoint).MultiscalarMulVartime(scalars, points)
}
