package state

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Encoder writes a snapshot. Numbers are varints; lists and byte strings start with their length.
type Encoder struct {
	buf []byte
}

// NewEncoder starts a snapshot with its format and its cluster, in a buffer of about the size given.
func NewEncoder(format string, cluster ledger.ClusterID, sizeHint int) *Encoder {
	e := &Encoder{buf: make([]byte, 0, sizeHint+sizeHint/16)}
	e.Bytes([]byte(format))
	e.Hash(cluster)
	return e
}

// Result returns all that was written.
func (e *Encoder) Result() []byte { return e.buf }

// Number writes an integer.
func (e *Encoder) Number(n uint64) { e.buf = binary.AppendUvarint(e.buf, n) }

// Count writes a list's length or an index.
func (e *Encoder) Count(n int) { e.Number(uint64(n)) }

// Address writes an address.
func (e *Encoder) Address(a ledger.Address) { e.buf = append(e.buf, a[:]...) }

// Hash writes an id.
func (e *Encoder) Hash(h [32]byte) { e.buf = append(e.buf, h[:]...) }

// Bytes writes a byte string.
func (e *Encoder) Bytes(b []byte) {
	e.Count(len(b))
	e.buf = append(e.buf, b...)
}

// Amount writes an amount as a big-endian byte string without leading zeros.
func (e *Encoder) Amount(a *ledger.Amount) {
	if a.IsZero() {
		e.buf = append(e.buf, 0)
		return
	}
	bigEndian := a.Bytes32()
	e.Bytes(bigEndian[len(bigEndian)-a.ByteLen():])
}

// Decoder reads a snapshot. After its first error it returns zeros and empty lists.
type Decoder struct {
	rest []byte
	err  error
}

// NewDecoder checks a snapshot's format and cluster.
func NewDecoder(snapshot []byte, format string, cluster ledger.ClusterID) *Decoder {
	d := &Decoder{rest: snapshot}
	if found := d.Bytes(); string(found) != format {
		d.err = fmt.Errorf("bad snapshot: its format is %.32q, not %q", found, format)
	}
	d.Require(d.Hash() == cluster, "it belongs to another cluster")
	return d
}

// Require records an error unless ok.
func (d *Decoder) Require(ok bool, problem string) {
	if !ok && d.err == nil {
		d.err = fmt.Errorf("bad snapshot: %s", problem)
	}
}

// Close returns the first error, which may be that bytes are left over.
func (d *Decoder) Close() error {
	d.Require(len(d.rest) == 0, "bytes follow its end")
	return d.err
}

// Number reads an integer.
func (d *Decoder) Number() uint64 {
	n, size := binary.Uvarint(d.rest)
	d.Require(size > 0, "it is cut short")
	if d.err != nil {
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

// Index reads an integer below limit.
func (d *Decoder) Index(limit int) int {
	n := d.Number()
	d.Require(n < uint64(limit), "an index is out of range")
	if d.err != nil {
		return 0
	}
	return int(n)
}

// Items reads a list's length and counts through it, until an error.
func (d *Decoder) Items() iter.Seq[int] {
	return func(yield func(int) bool) {
		n := d.Number()
		for i := 0; uint64(i) < n && d.err == nil; i++ {
			if !yield(i) {
				return
			}
		}
	}
}

// Address reads an address.
func (d *Decoder) Address() (a ledger.Address) {
	copy(a[:], d.take(uint64(len(a))))
	return a
}

// Hash reads an id.
func (d *Decoder) Hash() (h [32]byte) {
	copy(h[:], d.take(uint64(len(h))))
	return h
}

// Bytes reads a byte string. It points into the snapshot: clone what outlives the decoding.
func (d *Decoder) Bytes() []byte { return d.take(d.Number()) }

// Amount reads an amount.
func (d *Decoder) Amount() (a ledger.Amount) {
	a.SetBytes(d.take(uint64(d.Index(32 + 1))))
	return a
}

func (d *Decoder) take(n uint64) []byte {
	d.Require(n <= uint64(len(d.rest)), "it is cut short")
	if d.err != nil {
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}
