package sim

import (
	"encoding/binary"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A modelled signature is a 64-bit mix of the signer and the statement. It would not stop an attacker who has
// this file, but a simulated replica can sign only through its own keyring, so its forgeries fail.

func mix(signer uint64, statement *[32]byte) uint64 {
	const odd = 0x9e3779b97f4a7c15
	h := (signer + 1) * odd
	for i := 0; i < len(statement); i += 8 {
		h = (h ^ binary.LittleEndian.Uint64(statement[i:])) * odd
		h ^= h >> 29
	}
	return h
}

func modelledSignature(signer int, statement *crypto.Digest) (s crypto.Signature) {
	binary.LittleEndian.PutUint64(s[:], mix(uint64(signer), (*[32]byte)(statement)))
	return s
}

func genuine(signatures []crypto.Signed) bool {
	for i := range signatures {
		if s := &signatures[i]; s.Signature != modelledSignature(s.Signer, &s.Statement) {
			return false
		}
	}
	return true
}

// keyring is a replica's crypto.Keyring. It charges the protocol thread.
type keyring struct{ *process }

func (k keyring) Sign(statement crypto.Digest) crypto.Signature {
	k.spend(costSign)
	return modelledSignature(k.id, &statement)
}

func (k keyring) Verify(signatures []crypto.Signed) bool {
	k.spend(costVerify(len(signatures)))
	return genuine(signatures)
}

// notary verifies for the one message.Checker that all receivers share, and counts what each must be charged.
type notary struct {
	signatures  int
	trustingTxs bool
}

func (*notary) Sign(crypto.Digest) crypto.Signature { return crypto.Signature{} }

func (n *notary) Verify(signatures []crypto.Signed) bool {
	n.signatures += len(signatures)
	return genuine(signatures)
}

func (n *notary) VerifyTxs(txs []*ledger.Tx) (bad []int) {
	for i, tx := range txs {
		if !n.accepts(tx) {
			bad = append(bad, i)
		}
	}
	return bad
}

func (n *notary) accepts(tx *ledger.Tx) bool {
	if n.trustingTxs {
		return true
	}
	for i := range tx.Debits {
		if tx.Witnesses[i] != modelledWitness(tx.Debits[i].Account, tx.ID, serialOf(tx)) {
			return false
		}
	}
	return true
}

// modelledWitness also holds the transaction's serial number, by which a replica remembers having verified it.
func modelledWitness(account ledger.Address, id ledger.TxID, serial uint32) (w ledger.Witness) {
	copy(w.Key[:], account[:])
	binary.LittleEndian.PutUint32(w.Signature[:], serial)
	binary.LittleEndian.PutUint64(w.Signature[4:], mix(mix(uint64(serial), &w.Key), (*[32]byte)(&id)))
	return w
}

func serialOf(tx *ledger.Tx) uint32 { return binary.LittleEndian.Uint32(tx.Witnesses[0].Signature[:]) }

// stamp is what it takes to charge for a transaction's signatures.
type stamp struct{ serial, signatures uint32 }

func stampOf(tx *ledger.Tx) stamp { return stamp{serialOf(tx), uint32(len(tx.Witnesses))} }

// verifiedSet holds the serial numbers of the transactions whose signatures a replica has paid for.
type verifiedSet []uint64

// add returns the number of signatures that are new.
func (v *verifiedSet) add(s stamp) int {
	word, bit := int(s.serial/64), uint64(1)<<(s.serial%64)
	for word >= len(*v) {
		*v = append(*v, 0)
	}
	if (*v)[word]&bit != 0 {
		return 0
	}
	(*v)[word] |= bit
	return int(s.signatures)
}
