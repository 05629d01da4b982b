package trail

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// maxBodyBytes holds 7 million receipts, far more than any one event has.
const maxBodyBytes = 64 << 20

// Replay feeds the events of a trail file to o. A transaction or receipt has
// only the first 8 bytes of its id (see Key), and a receipt its outcome.
// A file that ends early, as a killed replica's does, is not an error; a
// damaged one is, after the events before the damage.
func Replay(r io.Reader, o Observer) error {
	in := bufio.NewReaderSize(r, bufferBytes)
	var start [len(magic)]byte
	n, err := io.ReadFull(in, start[:])
	if !strings.HasPrefix(magic, string(start[:n])) {
		return errors.Errorf("not an %s file: it starts with %q", strings.TrimSpace(magic), start[:n])
	}
	var (
		header [headerBytes]byte
		body   bytes.Buffer // grows with the bytes read, not with the length claimed
		d      decoder
	)
	for record := 1; err == nil; record++ {
		if _, err = io.ReadFull(in, header[:]); err != nil {
			break
		}
		size := binary.LittleEndian.Uint32(header[:])
		if size > maxBodyBytes {
			return errors.Errorf("trail record %d is damaged: it claims %d bytes", record, size)
		}
		body.Reset()
		if _, err = io.CopyN(&body, in, int64(size)); err != nil {
			break
		}
		if crc32.Checksum(body.Bytes(), castagnoli) != binary.LittleEndian.Uint32(header[4:]) {
			return errors.Errorf("trail record %d is damaged: wrong checksum", record)
		}
		if !d.play(body.Bytes(), o) {
			return errors.Errorf("trail record %d is malformed", record)
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return errors.Wrap(err, "read trail")
}

// decoder reads record bodies, and reuses its slices from one to the next.
type decoder struct {
	rest     []byte
	bad      bool
	txs      []*ledger.Tx
	arrived  []time.Duration
	receipts []ledger.Receipt
}

// play passes one event to o, unless the body is malformed.
func (d *decoder) play(body []byte, o Observer) bool {
	d.rest, d.bad = body, false
	k, at := kind(d.take(1)[0]), time.Duration(d.signed())
	var emit func()
	switch k {
	case kindProposed:
		b, txs, arrived := d.block(), d.keys(), d.times(at)
		emit = func() { o.Proposed(at, b, txs, arrived) }
	case kindDelivered:
		b, rank, digest, txs := d.block(), d.unsigned(), d.word(), d.keys()
		emit = func() { o.Delivered(at, b, rank, digest, txs) }
	case kindOrdered:
		b := d.block()
		emit = func() { o.Ordered(at, b) }
	case kindSettled:
		receipts := d.outcomes()
		emit = func() { o.Settled(at, receipts) }
	case kindCheckpointed:
		seq, digest, totals := d.unsigned(), d.word(), d.totals()
		emit = func() { o.Checkpointed(at, seq, digest, totals) }
	case kindResumed:
		seq := d.unsigned()
		emit = func() { o.Resumed(at, seq) }
	case kindViewChanged:
		epoch, lane, view, leader := d.unsigned(), int(d.signed()), d.unsigned(), int(d.signed())
		emit = func() { o.ViewChanged(at, epoch, lane, view, leader) }
	case kindStopped:
		totals := d.totals()
		emit = func() { o.Stopped(at, totals) }
	default:
		return false
	}
	if d.bad || len(d.rest) > 0 {
		return false
	}
	emit()
	return true
}

func (d *decoder) take(n int) []byte {
	if len(d.rest) < n {
		d.bad = true
		return make([]byte, n)
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) skipVarint(n int) {
	if n <= 0 {
		d.bad = true
		return
	}
	d.rest = d.rest[n:]
}

func (d *decoder) unsigned() uint64 {
	v, n := binary.Uvarint(d.rest)
	d.skipVarint(n)
	return v
}

func (d *decoder) signed() int64 {
	v, n := binary.Varint(d.rest)
	d.skipVarint(n)
	return v
}

// count reads a list's length, and refuses one that the body cannot hold.
func (d *decoder) count(itemBytes int) int {
	n := d.unsigned()
	if n > uint64(len(d.rest)/itemBytes) {
		d.bad = true
		return 0
	}
	return int(n)
}

func (d *decoder) word() [32]byte { return [32]byte(d.take(32)) }

func (d *decoder) id() ledger.TxID { return IDOfKey(binary.LittleEndian.Uint64(d.take(8))) }

func (d *decoder) block() BlockID {
	return BlockID{Epoch: d.unsigned(), Lane: int(d.signed()), SN: d.unsigned()}
}

func (d *decoder) keys() []*ledger.Tx {
	n := d.count(8)
	for len(d.txs) < n {
		d.txs = append(d.txs, new(ledger.Tx))
	}
	for _, tx := range d.txs[:n] {
		tx.ID = d.id()
	}
	return d.txs[:n]
}

func (d *decoder) times(previous time.Duration) []time.Duration {
	d.arrived = d.arrived[:0]
	for range d.count(1) {
		previous += time.Duration(d.signed())
		d.arrived = append(d.arrived, previous)
	}
	return d.arrived
}

func (d *decoder) outcomes() []ledger.Receipt {
	d.receipts = d.receipts[:0]
	for range d.count(9) {
		d.receipts = append(d.receipts, ledger.Receipt{ID: d.id(), Outcome: ledger.Outcome(d.take(1)[0])})
	}
	return d.receipts
}

func (d *decoder) totals() ledger.Totals {
	var t ledger.Totals
	for _, amount := range []*ledger.Amount{&t.Supply, &t.Balances, &t.Escrowed, &t.Objects} {
		amount.SetBytes32(d.take(32))
	}
	t.Overflow, t.Open, t.Holdings = d.take(1)[0] != 0, int(d.signed()), d.word()
	return t
}
