// Package ledger defines the data that every protocol orders and executes:
// addresses, transactions, outcomes, shared objects, contracts and the genesis.
package ledger

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

// Address names an account or a shared object.
type Address [20]byte

// AddressOf returns the account that a public key owns: the first 20 bytes of its SHA-256 hash.
func AddressOf(pub ed25519.PublicKey) Address {
	sum := sha256.Sum256(pub)
	return Address(sum[:len(Address{})])
}

// ParseAddress reads 40 hex digits, with or without a leading 0x.
func ParseAddress(text string) (Address, error) {
	var a Address
	err := decodeHex(a[:], text, "address")
	return a, err
}

// String returns 0x and 40 lower-case hex digits.
func (a Address) String() string { return "0x" + hex.EncodeToString(a[:]) }

// Compare orders addresses by their bytes.
func (a Address) Compare(b Address) int { return bytes.Compare(a[:], b[:]) }

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) error { return decodeHex(a[:], string(text), "address") }

// TxID is the hash of what a transaction's payers sign: the cluster's id and the body.
type TxID [32]byte

// String returns 64 lower-case hex digits.
func (id TxID) String() string { return hex.EncodeToString(id[:]) }

// Compare orders ids by their bytes.
func (id TxID) Compare(other TxID) int { return bytes.Compare(id[:], other[:]) }

// MarshalText implements encoding.TextMarshaler.
func (id TxID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *TxID) UnmarshalText(text []byte) error {
	return decodeHex(id[:], string(text), "transaction id")
}

// ClusterID is part of every transaction id, so that no signature is valid in two clusters.
type ClusterID [32]byte

// String returns 64 lower-case hex digits.
func (c ClusterID) String() string { return hex.EncodeToString(c[:]) }

// MarshalText implements encoding.TextMarshaler.
func (c ClusterID) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *ClusterID) UnmarshalText(text []byte) error {
	return decodeHex(c[:], string(text), "cluster id")
}

func decodeHex(into []byte, text, what string) error {
	digits := strings.TrimPrefix(strings.TrimPrefix(text, "0x"), "0X")
	if len(digits) == 2*len(into) {
		if _, err := hex.Decode(into, []byte(digits)); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s %.80q is not %d hex digits", what, text, 2*len(into))
}
