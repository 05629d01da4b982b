package ledger

import (
	"encoding/binary"

	"google.golang.org/protobuf/encoding/protowire"
)

// Field tags of protobufs/orthrus/v1/ledger.proto, as the single byte that starts each field.
const (
	wireVarint  = byte(protowire.VarintType)
	wireFixed64 = byte(protowire.Fixed64Type)
	wireBytes   = byte(protowire.BytesType)

	tagBody    = 1<<3 | wireBytes
	tagWitness = 2<<3 | wireBytes

	tagKey       = 1<<3 | wireBytes
	tagSignature = 2<<3 | wireBytes

	tagDebit   = 1<<3 | wireBytes
	tagCredit  = 2<<3 | wireBytes
	tagOp      = 3<<3 | wireBytes
	tagPayload = 4<<3 | wireBytes
	tagReplyTo = 5<<3 | wireFixed64

	// Debit, Credit and Op all start with an address and an amount.
	tagAddress  = 1<<3 | wireBytes
	tagAmount   = 2<<3 | wireBytes
	tagNonce    = 3<<3 | wireVarint
	tagKind     = 3<<3 | wireVarint
	tagValue    = 4<<3 | wireBytes
	tagContract = 5<<3 | wireBytes
)

const witnessBytes = 2 + 32 + 2 + 64

// encodeBody returns a Transaction that holds the body and has room for the witnesses, and the body in it.
func encodeBody(d *Draft) (raw, body []byte) {
	size := bodySize(d)
	raw = make([]byte, 0, sizeField(size)+1+1+len(d.Debits)*witnessFieldBytes)
	raw = appendHeader(raw, tagBody, size)
	raw = appendBody(raw, d)
	return raw, raw[len(raw)-size:]
}

func appendBody(b []byte, d *Draft) []byte {
	for i := range d.Debits {
		debit := &d.Debits[i]
		b = appendHeader(b, tagDebit, debitSize(debit))
		b = appendEntry(b, &debit.Account, &debit.Amount)
		b = appendNumber(b, tagNonce, debit.Nonce)
	}
	for i := range d.Credits {
		credit := &d.Credits[i]
		b = appendHeader(b, tagCredit, entrySize(&credit.Amount))
		b = appendEntry(b, &credit.Account, &credit.Amount)
	}
	for i := range d.Ops {
		op := &d.Ops[i]
		b = appendHeader(b, tagOp, opSize(op))
		b = appendEntry(b, &op.Object, &op.Amount)
		b = appendNumber(b, tagKind, uint64(op.Kind))
		b = appendField(b, tagValue, op.Value)
		b = appendField(b, tagContract, []byte(op.Contract))
	}
	b = appendField(b, tagPayload, d.Payload)
	if d.ReplyTo != 0 {
		b = binary.LittleEndian.AppendUint64(append(b, tagReplyTo), d.ReplyTo)
	}
	return b
}

func appendWitness(b []byte, w Witness) []byte {
	b = appendHeader(b, tagWitness, witnessBytes)
	b = appendField(b, tagKey, w.Key[:])
	return appendField(b, tagSignature, w.Signature[:])
}

func appendEntry(b []byte, address *Address, amount *Amount) []byte {
	bigEndian := amount.Bytes32()
	b = appendField(b, tagAddress, address[:])
	return appendField(b, tagAmount, bigEndian[len(bigEndian)-amount.ByteLen():])
}

func appendHeader(b []byte, tag byte, size int) []byte {
	return protowire.AppendVarint(append(b, tag), uint64(size))
}

// appendField and appendNumber leave out zero values, as proto3 does.
func appendField(b []byte, tag byte, value []byte) []byte {
	if len(value) == 0 {
		return b
	}
	return protowire.AppendBytes(append(b, tag), value)
}

func appendNumber(b []byte, tag byte, n uint64) []byte {
	if n == 0 {
		return b
	}
	return protowire.AppendVarint(append(b, tag), n)
}

func bodySize(d *Draft) int {
	size := sizeField(len(d.Payload))
	for i := range d.Debits {
		size += sizeField(debitSize(&d.Debits[i]))
	}
	for i := range d.Credits {
		size += sizeField(entrySize(&d.Credits[i].Amount))
	}
	for i := range d.Ops {
		size += sizeField(opSize(&d.Ops[i]))
	}
	if d.ReplyTo != 0 {
		size += 1 + protowire.SizeFixed64()
	}
	return size
}

func entrySize(amount *Amount) int { return sizeField(len(Address{})) + sizeField(amount.ByteLen()) }

func debitSize(d *Debit) int { return entrySize(&d.Amount) + sizeNumber(d.Nonce) }

func opSize(op *Op) int {
	return entrySize(&op.Amount) + sizeNumber(uint64(op.Kind)) + sizeField(len(op.Value)) + sizeField(len(op.Contract))
}

func sizeField(length int) int {
	if length == 0 {
		return 0
	}
	return 1 + protowire.SizeBytes(length)
}

func sizeNumber(n uint64) int {
	if n == 0 {
		return 0
	}
	return 1 + protowire.SizeVarint(n)
}
