package ledger

import (
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

var errTruncated = errors.New("the bytes are not a complete protobuf message")

// reader walks the fields of a message without copying them.
// It accepts only the one-byte tags of the schema: a replica signs off on no field that it cannot read.
type reader struct {
	rest   []byte
	err    error
	tag    byte
	bytes  []byte
	number uint64
}

func (r *reader) next() bool {
	if len(r.rest) == 0 || r.err != nil {
		return false
	}
	r.tag = r.rest[0]
	value, n := r.rest[1:], -1
	switch r.tag & 7 {
	case wireBytes:
		r.bytes, n = protowire.ConsumeBytes(value)
		r.bytes = r.bytes[:len(r.bytes):len(r.bytes)]
	case wireVarint:
		r.number, n = protowire.ConsumeVarint(value)
	case wireFixed64:
		r.number, n = protowire.ConsumeFixed64(value)
	}
	if n < 0 {
		r.err = errTruncated
		return false
	}
	r.rest = value[n:]
	return true
}

func (r *reader) unknown(message string) {
	r.err = fmt.Errorf("%s has an unknown field (tag %#x)", message, r.tag)
}

// smallTx lets the common transaction, with one debit and one credit, take a single allocation.
type smallTx struct {
	tx      Tx
	debit   [1]Debit
	credit  [1]Credit
	witness [1]Witness
}

// decode returns the transaction, without its id, and its body.
func decode(raw []byte) (*Tx, []byte, error) {
	small := &smallTx{tx: Tx{Raw: raw[:len(raw):len(raw)]}}
	tx := &small.tx
	r := reader{rest: raw}
	if !r.next() || r.tag != tagBody {
		return nil, nil, errors.New("the transaction does not start with a complete body")
	}
	body := r.bytes
	for r.next() {
		if r.tag != tagWitness {
			r.unknown("the transaction")
			break
		}
		r.err = decodeWitness(r.bytes, extend(&tx.Witnesses, small.witness[:]))
	}
	if r.err != nil {
		return nil, nil, r.err
	}
	return tx, body, small.decodeBody(body)
}

func (s *smallTx) decodeBody(body []byte) error {
	tx := &s.tx
	r := reader{rest: body}
	for r.next() {
		switch r.tag {
		case tagDebit:
			debit := extend(&tx.Debits, s.debit[:])
			r.err = decodeEntry(r.bytes, &debit.Account, &debit.Amount, &debit.Nonce, nil)
		case tagCredit:
			credit := extend(&tx.Credits, s.credit[:])
			r.err = decodeEntry(r.bytes, &credit.Account, &credit.Amount, nil, nil)
		case tagOp:
			if tx.Ops == nil {
				tx.Ops = make([]Op, 0, 2) // a deposit and a set
			}
			r.err = decodeOp(r.bytes, extend(&tx.Ops, nil))
		case tagPayload:
			tx.Payload = r.bytes
		case tagReplyTo:
			tx.ReplyTo = r.number
		default:
			r.unknown("the body")
		}
	}
	return r.err
}

// extend adds a zero element to list, which starts out in the spare room, and returns it.
func extend[T any](list *[]T, spare []T) *T {
	if *list == nil {
		*list = spare[:0]
	}
	var zero T
	*list = append(*list, zero)
	return &(*list)[len(*list)-1]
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
	r := reader{rest: b}
	for r.next() {
		switch {
		case r.tag == tagAddress:
			named = r.bytes
		case r.tag == tagAmount && len(r.bytes) > 32:
			return errors.New("an amount is longer than 32 bytes")
		case r.tag == tagAmount:
			amount.SetBytes(r.bytes)
		case r.tag == tagNonce && number != nil:
			*number = r.number
		case r.tag == tagValue && op != nil:
			op.Value = r.bytes
		case r.tag == tagContract && op != nil:
			op.Contract = string(r.bytes)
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
	r := reader{rest: b}
	for r.next() {
		switch r.tag {
		case tagKey:
			key = r.bytes
		case tagSignature:
			signature = r.bytes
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
