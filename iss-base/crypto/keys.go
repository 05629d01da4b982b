package crypto

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
)

// PublicKey is a replica's Ed25519 public key. It checks the replica's votes and its TLS certificate.
type PublicKey [ed25519.PublicKeySize]byte

// PublicKeyOf returns the public half of a key.
func PublicKeyOf(key ed25519.PrivateKey) PublicKey { return PublicKey(key[ed25519.SeedSize:]) }

// String returns 64 lower-case hex digits.
func (k PublicKey) String() string { return hex.EncodeToString(k[:]) }

// MarshalText implements encoding.TextMarshaler.
func (k PublicKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *PublicKey) UnmarshalText(text []byte) error {
	decoded, err := hex.DecodeString(string(text))
	if err != nil || len(decoded) != len(k) {
		return fmt.Errorf("public key %.80q is not %d hex digits", text, 2*len(k))
	}
	*k = PublicKey(decoded)
	return nil
}
