package crypto

import (
	"sync/atomic"

	"github.com/oasisprotocol/curve25519-voi/curve"

	"github.com/orthrus-bft/orthrus/iss-base/crypto/internal/edwards4"
)

// signer is a public key. Each of the two checks decompresses it when it first needs it, and keeps that.
type signer struct {
	key        PublicKey
	forLibrary atomic.Pointer[curve.EdwardsPoint]
	forVectors atomic.Pointer[edwards4.Point]
}

// point returns nil if the key is not on the curve.
func (s *signer) point() *curve.EdwardsPoint {
	p := s.forLibrary.Load()
	if p == nil {
		p, _ = new(curve.EdwardsPoint).SetCompressedY((*curve.CompressedEdwardsY)(&s.key))
		s.forLibrary.Store(p)
	}
	return p
}
