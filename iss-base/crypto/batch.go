package crypto

import (
	cryptorand "crypto/rand"
	"crypto/sha512"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

// singlyUpTo is the size at which halving a failed batch costs more than checking each signature.
const singlyUpTo = 4

// signer is a public key, decompressed once.
type signer struct {
	key   PublicKey
	point curve.EdwardsPoint
}

// newSigner returns nil if the key is not on the curve.
func newSigner(key PublicKey) *signer {
	s := &signer{key: key}
	if _, err := s.point.SetCompressedY((*curve.CompressedEdwardsY)(&s.key)); err != nil {
		return nil
	}
	return s
}

// term is one signature (R, s) by A on a message with challenge k. It is good if R + kA - sB has small order.
type term struct {
	owner  int // the caller's index
	signer *signer
	r      curve.EdwardsPoint
	s, k   scalar.Scalar
	weight scalar.Scalar
}

// batch checks many signatures by the rules of ZIP-215, under which a batch and single checks always agree.
// It sums their equations under secret random weights. Unlike the curve library's own batch, it spends one
// point on all the signatures of a key, and finds a bad signature without checking every other one alone.
type batch struct {
	terms  []term
	bad    []int
	random *rand.ChaCha8

	// Room that sum reuses.
	factors []scalar.Scalar
	scalars []*scalar.Scalar
	points  []*curve.EdwardsPoint
	places  map[*signer]int
}

var batches = sync.Pool{New: func() any {
	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // never fails
	return &batch{random: rand.NewChaCha8(seed), places: map[*signer]int{}}
}}

func newBatch() *batch { return batches.Get().(*batch) }

// add queues a signature on a message of at most 64 bytes. A nil signer makes it bad.
func (b *batch) add(owner int, by *signer, message []byte, signature *[64]byte) {
	t := term{owner: owner, signer: by}
	if by == nil || !t.decode(message, signature) {
		b.bad = append(b.bad, owner)
		return
	}
	var weight [scalar.ScalarSize]byte
	_, _ = b.random.Read(weight[:16])
	_, _ = t.weight.SetBits(weight[:])
	b.terms = append(b.terms, t)
}

func (t *term) decode(message []byte, signature *[64]byte) bool {
	if _, err := t.r.SetCompressedY((*curve.CompressedEdwardsY)(signature[:32])); err != nil {
		return false
	}
	if !scalar.ScMinimalVartime(signature[32:]) {
		return false
	}
	var text [128]byte
	challenge := sha512.Sum512(append(append(append(text[:0], signature[:32]...), t.signer.key[:]...), message...))
	_, _ = t.s.SetBits(signature[32:])
	_, _ = t.k.SetBytesModOrderWide(challenge[:])
	return true
}

func (t *term) holds() bool {
	var negated, rest curve.EdwardsPoint
	return rest.TripleScalarMulBasepointVartime(&t.k, negated.Neg(&t.signer.point), &t.s, &t.r).IsSmallOrder()
}

// finish returns, in rising order, the owners of the bad signatures. The batch must not be used again.
func (b *batch) finish() []int {
	if len(b.terms) == 1 {
		b.checkSingly(b.terms)
	} else if len(b.terms) > 1 {
		b.search(b.terms, b.sum(b.terms))
	}
	bad := b.bad
	b.terms, b.bad = b.terms[:0], nil
	batches.Put(b)
	slices.Sort(bad)
	return slices.Compact(bad)
}

// search finds the bad ones among terms with a known sum. The second half's sum follows from the first's,
// so one bad signature costs about one more pass over the batch.
func (b *batch) search(terms []term, sum *curve.EdwardsPoint) {
	switch half := len(terms) / 2; {
	case sum.IsSmallOrder():
	case len(terms) <= singlyUpTo:
		b.checkSingly(terms)
	default:
		first := b.sum(terms[:half])
		b.search(terms[:half], first)
		b.search(terms[half:], sum.Sub(sum, first))
	}
}

func (b *batch) checkSingly(terms []term) {
	for i := range terms {
		if !terms[i].holds() {
			b.bad = append(b.bad, terms[i].owner)
		}
	}
}

// sum adds up weight × (R + kA - sB) over the terms.
func (b *batch) sum(terms []term) *curve.EdwardsPoint {
	clear(b.places)
	factors := slices.Grow(b.factors[:0], 1+len(terms))[:1] // never moves, since scalars point into it
	base := factors[0].Zero()
	scalars, points := append(b.scalars[:0], base), append(b.points[:0], curve.ED25519_BASEPOINT_POINT)
	for i := range terms {
		t := &terms[i]
		var product scalar.Scalar
		base.Sub(base, product.Mul(&t.weight, &t.s))
		scalars, points = append(scalars, &t.weight), append(points, &t.r)

		product.Mul(&t.weight, &t.k)
		if place, seen := b.places[t.signer]; seen {
			factors[place].Add(&factors[place], &product)
			continue
		}
		b.places[t.signer] = len(factors)
		factors = append(factors, product)
		scalars, points = append(scalars, &factors[len(factors)-1]), append(points, &t.signer.point)
	}
	b.factors, b.scalars, b.points = factors, scalars, points
	return new(curve.EdwardsPoint).MultiscalarMulVartime(scalars, points)
}
