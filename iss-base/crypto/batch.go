package crypto

import (
	cryptorand "crypto/rand"
	"crypto/sha512"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/crypto/internal/edwards4"
)

const (
	// fewestForVectors is the size below which the vectors' fixed cost outweighs their speed.
	fewestForVectors = 16
	// mostForSearch is the size up to which a batch that the vectors refuse is searched, and not halved.
	mostForSearch = 128
)

// claim is one signature (R, s) by A, with its challenge k. It is good if R + kA - sB has small order.
type claim struct {
	owner     int // the caller's index
	signer    *signer
	signature [64]byte
	challenge [sha512.Size]byte
}

// batch checks many signatures by the rules of ZIP-215, under which a batch and single checks always agree.
// It sums their equations under secret random weights, and spends one point on all the signatures of a key.
// Our vector code may only accept: each refusal is the curve library's.
type batch struct {
	claims []claim
	bad    []int
	vector vectorCheck
	search search
}

var batches = sync.Pool{New: func() any {
	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // never fails
	random, places := rand.NewChaCha8(seed), map[*signer]int{}
	return &batch{vector: vectorCheck{random: random, places: places}, search: search{random: random, places: places}}
}}

func newBatch() *batch { return batches.Get().(*batch) }

// add queues a signature on a message of at most 64 bytes. A nil signer makes it bad.
func (b *batch) add(owner int, by *signer, message []byte, signature *[64]byte) {
	if by == nil {
		b.bad = append(b.bad, owner)
		return
	}
	var text [128]byte
	challenge := sha512.Sum512(append(append(append(text[:0], signature[:32]...), by.key[:]...), message...))
	b.claims = append(b.claims, claim{owner: owner, signer: by, signature: *signature, challenge: challenge})
}

// finish returns, in rising order, the owners of the bad signatures. The batch must not be used again.
func (b *batch) finish() []int {
	bad := b.search.appendBad(b.bad, b.suspects(b.claims))
	b.claims, b.bad = b.claims[:0], nil
	batches.Put(b)
	slices.Sort(bad)
	return slices.Compact(bad)
}

// suspects returns the claims that the vectors do not accept. It stops halving when both halves
// are bad, so that many forgeries cost little more than their search.
func (b *batch) suspects(claims []claim) []claim {
	if !edwards4.Supported || len(claims) < fewestForVectors {
		return claims
	}
	if b.vector.accepts(claims) {
		return nil
	}
	for len(claims) > mostForSearch {
		switch first, second := claims[:len(claims)/2], claims[len(claims)/2:]; {
		case b.vector.accepts(first):
			claims = second
		case b.vector.accepts(second):
			claims = first
		default:
			return claims
		}
	}
	return claims
}

// randomWeight has 127 random bits, so a bad signature passes with a chance of 2^-127.
func randomWeight(random *rand.ChaCha8) (weight [32]byte) {
	_, _ = random.Read(weight[:16]) // never fails
	weight[15] >>= 128 - edwards4.ShortBits
	return weight
}
