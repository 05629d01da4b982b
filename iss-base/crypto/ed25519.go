package crypto

import (
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"sync"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const rememberedVotes = 1 << 16

type keyring struct {
	cluster ledger.ClusterID
	self    int
	key     voi.PrivateKey
	signers []*signer

	mu   sync.Mutex
	good *memo
}

// NewKeyring returns the Ed25519 keyring of replica self. It remembers the signatures that it has made or
// verified, so those cost next to nothing when they come again inside a certificate or a report.
func NewKeyring(cluster ledger.ClusterID, self int, key ed25519.PrivateKey, replicas []PublicKey) (Keyring, error) {
	if self < 0 || self >= len(replicas) || len(key) != ed25519.PrivateKeySize || PublicKeyOf(key) != replicas[self] {
		return nil, fmt.Errorf("the private key is not that of replica %d", self)
	}
	k := &keyring{cluster: cluster, self: self, key: voi.PrivateKey(key), good: newMemo(rememberedVotes)}
	for i, public := range replicas {
		s := &signer{key: public}
		if s.point() == nil || s.point().IsSmallOrder() {
			return nil, fmt.Errorf("replica %d has no usable Ed25519 key", i)
		}
		k.signers = append(k.signers, s)
	}
	return k, nil
}

func (k *keyring) Sign(statement Digest) Signature {
	text := k.text(statement)
	signed := Signed{Signer: k.self, Statement: statement, Signature: Signature(voi.Sign(k.key, text[:]))}
	mark := k.fingerprint(&signed)
	k.mu.Lock()
	defer k.mu.Unlock()
	k.good.add(mark)
	return signed.Signature
}

func (k *keyring) Verify(signatures []Signed) bool {
	for i := range signatures {
		if signer := signatures[i].Signer; signer < 0 || signer >= len(k.signers) {
			return false
		}
	}
	var room [16]fingerprint
	fresh, b := room[:0], newBatch()
	for i := range signatures {
		signed := &signatures[i]
		if mark := k.fingerprint(signed); !k.remembers(mark) {
			text := k.text(signed.Statement)
			b.add(i, k.signers[signed.Signer], text[:], (*[64]byte)(&signed.Signature))
			fresh = append(fresh, mark)
		}
	}
	if len(b.finish()) > 0 {
		return false
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, mark := range fresh {
		k.good.add(mark)
	}
	return true
}

func (k *keyring) remembers(mark fingerprint) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.good.has(mark)
}

// text is what is signed. No TLS handshake, certificate or transaction id has its length,
// so a signature made for one of those never passes for a vote.
func (k *keyring) text(statement Digest) (text [64]byte) {
	copy(text[:], k.cluster[:])
	copy(text[len(k.cluster):], statement[:])
	return text
}

func (k *keyring) fingerprint(s *Signed) fingerprint {
	var buffer [100]byte
	text := binary.BigEndian.AppendUint32(buffer[:0], uint32(s.Signer))
	return k.good.fingerprint(append(append(text, s.Statement[:]...), s.Signature[:]...))
}
