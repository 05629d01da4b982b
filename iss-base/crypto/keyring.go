// Package crypto signs and verifies for replicas and checks the signatures of clients.
package crypto

import "github.com/orthrus-bft/orthrus/iss-base/ledger"

// Digest is a SHA-256 hash.
type Digest [32]byte

// Signature is an Ed25519 signature.
type Signature [64]byte

// Signed is a replica's signature on the digest of a statement.
type Signed struct {
	Signer    int
	Statement Digest
	Signature Signature
}

// Keyring is one replica's private key and every replica's public key. Its signatures hold in one
// cluster only. It is safe for concurrent use.
type Keyring interface {
	// Sign signs a statement as this replica.
	Sign(statement Digest) Signature
	// Verify reports whether every signature is good. An unknown signer's is not.
	Verify(signatures []Signed) bool
}

// TxVerifier checks that each debit of a valid transaction is signed by the owner of its account.
// It is safe for concurrent use.
type TxVerifier interface {
	// VerifyTxs returns the indexes, in order, of the transactions that fail.
	VerifyTxs(txs []*ledger.Tx) (bad []int)
}
