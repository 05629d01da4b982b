// Package testkeys signs for any replica, so that a test can play a whole cluster, or forge what it likes.
package testkeys

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Replica is the keyring of the replica with that number. A signature is its statement and its signer.
type Replica int

// Sign implements crypto.Keyring.
func (r Replica) Sign(statement crypto.Digest) (signature crypto.Signature) {
	signature[copy(signature[:], statement[:])] = byte(r)
	return signature
}

// Verify implements crypto.Keyring.
func (Replica) Verify(signatures []crypto.Signed) bool {
	return !slices.ContainsFunc(signatures, func(s crypto.Signed) bool { return Replica(s.Signer).Sign(s.Statement) != s.Signature })
}

// Endorse returns some replicas' signatures on a statement.
func Endorse(statement crypto.Digest, signers ...int) []message.Endorsement {
	votes := make([]message.Endorsement, len(signers))
	for i, signer := range signers {
		votes[i] = message.Endorsement{Signer: signer, Signature: new(Replica(signer).Sign(statement))}
	}
	return votes
}
