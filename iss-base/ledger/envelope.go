package ledger

import "google.golang.org/protobuf/encoding/protowire"

// The id covers a transaction's body, and a block's digest its witnesses too. Neither covers the envelope of
// tags and lengths around them, which protobuf can spell in many ways. Snapshots hold Raw, so Raw has one spelling.

// Where the parts of a witness field lie.
const (
	keyAt             = 2 + 2
	signatureAt       = keyAt + len(Witness{}.Key) + 2
	witnessFieldBytes = 2 + witnessBytes
)

// isCanonical reports whether raw is what Assemble writes around some body, with these witnesses.
func isCanonical(raw []byte, witnesses []Witness) bool {
	if len(raw) == 0 || raw[0] != tagBody {
		return false
	}
	body, size := protowire.ConsumeBytes(raw[1:])
	if size != protowire.SizeBytes(len(body)) || len(raw) != 1+size+len(witnesses)*witnessFieldBytes {
		return false
	}
	for i := range witnesses {
		field := (*[witnessFieldBytes]byte)(raw[1+size+i*witnessFieldBytes:])
		if !spellsWitness(field, &witnesses[i]) {
			return false
		}
	}
	return true
}

func spellsWitness(field *[witnessFieldBytes]byte, w *Witness) bool {
	return [4]byte(field[:]) == [4]byte{tagWitness, witnessBytes, tagKey, byte(len(w.Key))} &&
		[2]byte(field[signatureAt-2:]) == [2]byte{tagSignature, byte(len(w.Signature))} &&
		*(*[32]byte)(field[keyAt:]) == w.Key && *(*[64]byte)(field[signatureAt:]) == w.Signature
}

// parsedCanonical is a quicker isCanonical for bytes that have parsed. Any padding or repeat makes them longer,
// which leaves only the order of each key and signature to check.
func parsedCanonical(raw, body []byte, witnesses int) bool {
	first := 1 + protowire.SizeBytes(len(body))
	if len(raw) != first+witnesses*witnessFieldBytes {
		return false
	}
	for at := first; at < len(raw); at += witnessFieldBytes {
		if raw[at+keyAt-2] != tagKey {
			return false
		}
	}
	return true
}

// respell returns a new, canonical Transaction, and the copy of the body in it.
func respell(body []byte, witnesses []Witness) (raw, copied []byte) {
	end := 1 + protowire.SizeBytes(len(body))
	raw = make([]byte, 0, end+len(witnesses)*witnessFieldBytes)
	raw = append(appendHeader(raw, tagBody, len(body)), body...)
	for _, w := range witnesses {
		raw = appendWitness(raw, w)
	}
	return raw, raw[end-len(body) : end : end]
}
