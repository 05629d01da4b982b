package ledger

import (
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

var errTruncated = errors.New("the bytes are not a complete protobuf message")

// reader walks the fields of a message without copying them. It moves offsets, which the collector need not track.
// It accepts only the one-byte tags of the schema: a replica signs off on no field that it cannot read.
type reader struct {
	data       []byte
	start, end int // of the field's value
	tag        byte
	number     uint64
	err        error
}

func (r *reader) next() bool {
	if r.end == len(r.data) || r.err != nil {
		return false
	}
	r.tag, r.start = r.data[r.end], r.end+1
	value, n := r.data[r.start:], -1
	switch kind := r.tag & 7; {
	case kind == wireFixed64:
		r.number, n = protowire.ConsumeFixed64(value)
	case kind != wireBytes && kind != wireVarint:
	case len(value) > 0 && value[0] < 0x80:
		r.number, n = uint64(value[0]), 1
	default:
		r.number, n = protowire.ConsumeVarint(value)
	}
	r.end = r.start + n
	if n >= 0 && r.tag&7 != wireBytes {
		return true
	}
	if n < 0 || r.number > uint64(len(value)-n) {
		r.err = errTruncated
		return false
	}
	r.start, r.end = r.end, r.end+int(r.number)
	return true
}

func (r *reader) bytes() []byte { return r.data[r.start:r.end:r.end] }

func (r *reader) unknown(message string) {
	r.err = fmt.Errorf("%s has an unknown field (tag %#x)", message, r.tag)
}

// decode fills a blank transaction, but for its id, and returns its body.
func (a *arena) decode(tx *Tx, raw []byte) (body []byte, err error) {
	r := reader{data: raw}
	if !r.next() || r.tag != tagBody {
		return nil, errors.New("the transaction does not start with a complete body")
	}
	body = r.bytes()
	for r.next() {
		if r.tag != tagWitness {
			r.unknown("the transaction")
			break
		}
		r.err = decodeWitness(r.bytes(), a.witnesses.add(a.refill))
	}
	if r.err != nil {
		return nil, r.err
	}
	if tx.Witnesses = a.witnesses.cut(); !parsedCanonical(raw, body, len(tx.Witnesses)) {
		raw, body = respell(body, tx.Witnesses)
	}
	tx.Raw = raw[:len(raw):len(raw)]
	return body, a.decodeBody(tx, body)
}

func (a *arena) decodeBody(tx *Tx, body []byte) error {
	r := reader{data: body}
	for r.next() {
		switch r.tag {
		case tagDebit:
			debit := a.debits.add(a.refill)
			r.err = decodeEntry(r.bytes(), &debit.Account, &debit.Amount, &debit.Nonce, nil)
		case tagCredit:
			credit := a.credits.add(a.refill)
			r.err = decodeEntry(r.bytes(), &credit.Account, &credit.Amount, nil, nil)
		case tagOp:
			r.err = decodeOp(r.bytes(), a.ops.add(a.refill))
		case tagPayload:
			tx.Payload = r.bytes()
		case tagReplyTo:
			tx.ReplyTo = r.number
		default:
			r.unknown("the body")
		}
	}
	tx.Debits, tx.Credits, tx.Ops = a.debits.cut(), a.credits.cut(), a.ops.cut()
	return r.err
}

func decodeOp(b []byte, op *Op) error {
	var kind uint64
	err := decodeEntry(b, &op.Object, &op.Amount, &kind, op)
	op.Kind = OpKind(min(kind, math.MaxUint8)) // Validate refuses the unknown ones
	return err
}

// decodeEntry reads a Debit, a Credit or an Op. Where number or op is nil, those fields are unknown.
func decodeEntry(b []byte, address *Address, amount *Amount, number *uint64, op *Op) error {
	var named []byte
	r := reader{data: b}
	for r.next() {
		switch {
		case r.tag == tagAddress:
			named = r.bytes()
		case r.tag == tagAmount && len(r.bytes()) > 32:
			return errors.New("an amount is longer than 32 bytes")
		case r.tag == tagAmount:
			amount.SetBytes(r.bytes())
		case r.tag == tagNonce && number != nil:
			*number = r.number
		case r.tag == tagValue && op != nil:
			op.Value = r.bytes()
		case r.tag == tagContract && op != nil:
			op.Contract = string(r.bytes())
		default:
			r.unknown("a debit, credit or operation")
		}
	}
	if r.err == nil && len(named) != len(address) {
		return fmt.Errorf("an address has %d bytes, not %d", len(named), len(address))
	}
	copy(address[:], named)
	return r.err
}

func decodeWitness(b []byte, w *Witness) error {
	var key, signature []byte
	r := reader{data: b}
	for r.next() {
		switch r.tag {
		case tagKey:
			key = r.bytes()
		case tagSignature:
			signature = r.bytes()
		default:
			r.unknown("a witness")
		}
	}
	if r.err == nil && (len(key) != len(w.Key) || len(signature) != len(w.Signature)) {
		return errors.New("a witness needs a key of 32 bytes and a signature of 64")
	}
	copy(w.Key[:], key)
	copy(w.Signature[:], signature)
	return r.err
}
