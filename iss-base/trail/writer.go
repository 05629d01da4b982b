package trail

import (
	"bufio"
	"encoding/binary"
	"hash/crc32"
	"io"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A file is the magic line, then records. A record is a header (the body's
// length and CRC-32C, 4 bytes each) and a body (kind, time, fields).
const (
	magic       = "orthrus-trail/1\n"
	headerBytes = 8
	bufferBytes = 256 << 10
)

type kind byte

const (
	kindProposed kind = iota + 1
	kindDelivered
	kindOrdered
	kindSettled
	kindCheckpointed
	kindResumed
	kindViewChanged
	kindStopped
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Writer is an Observer that writes a trail file. It is safe for concurrent
// use, so a timer may call Flush. A restarted replica starts a new file.
type Writer struct {
	mu     sync.Mutex
	out    *bufio.Writer // keeps its first error, which Flush reports
	record []byte
}

// NewWriter starts a trail on w.
func NewWriter(w io.Writer) *Writer {
	out := bufio.NewWriterSize(w, bufferBytes)
	_, _ = out.WriteString(magic)
	return &Writer{out: out, record: make([]byte, headerBytes)}
}

// Flush writes what is buffered, and reports the first error of any write.
func (w *Writer) Flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return errors.Wrap(w.out.Flush(), "write trail")
}

// begin takes the lock, and end releases it.
func (w *Writer) begin(k kind, at time.Duration) []byte {
	w.mu.Lock()
	return binary.AppendVarint(append(w.record[:headerBytes], byte(k)), int64(at))
}

func (w *Writer) end(record []byte) {
	body := record[headerBytes:]
	binary.LittleEndian.PutUint32(record, uint32(len(body)))
	binary.LittleEndian.PutUint32(record[4:], crc32.Checksum(body, castagnoli))
	_, _ = w.out.Write(record)
	w.record = record
	w.mu.Unlock()
}

// Proposed implements Observer.
func (w *Writer) Proposed(at time.Duration, b BlockID, txs []*ledger.Tx, arrived []time.Duration) {
	r := appendKeys(appendBlock(w.begin(kindProposed, at), b), txs)
	r = binary.AppendUvarint(r, uint64(len(arrived)))
	previous := at
	for _, t := range arrived {
		r = binary.AppendVarint(r, int64(t-previous))
		previous = t
	}
	w.end(r)
}

// Delivered implements Observer.
func (w *Writer) Delivered(at time.Duration, b BlockID, rank uint64, digest [32]byte, txs []*ledger.Tx) {
	r := binary.AppendUvarint(appendBlock(w.begin(kindDelivered, at), b), rank)
	w.end(appendKeys(append(r, digest[:]...), txs))
}

// Ordered implements Observer.
func (w *Writer) Ordered(at time.Duration, b BlockID) {
	w.end(appendBlock(w.begin(kindOrdered, at), b))
}

// Settled implements Observer.
func (w *Writer) Settled(at time.Duration, receipts []ledger.Receipt) {
	r := binary.AppendUvarint(w.begin(kindSettled, at), uint64(len(receipts)))
	for i := range receipts {
		r = append(binary.LittleEndian.AppendUint64(r, Key(&receipts[i].ID)), byte(receipts[i].Outcome))
	}
	w.end(r)
}

// Checkpointed implements Observer.
func (w *Writer) Checkpointed(at time.Duration, seq uint64, digest [32]byte, totals ledger.Totals) {
	r := binary.AppendUvarint(w.begin(kindCheckpointed, at), seq)
	w.end(appendTotals(append(r, digest[:]...), totals))
}

// Resumed implements Observer.
func (w *Writer) Resumed(at time.Duration, seq uint64) {
	w.end(binary.AppendUvarint(w.begin(kindResumed, at), seq))
}

// ViewChanged implements Observer.
func (w *Writer) ViewChanged(at time.Duration, epoch uint64, lane int, view uint64, leader int) {
	r := binary.AppendVarint(binary.AppendUvarint(w.begin(kindViewChanged, at), epoch), int64(lane))
	w.end(binary.AppendVarint(binary.AppendUvarint(r, view), int64(leader)))
}

// Stopped implements Observer.
func (w *Writer) Stopped(at time.Duration, totals ledger.Totals) {
	w.end(appendTotals(w.begin(kindStopped, at), totals))
}

func appendBlock(r []byte, b BlockID) []byte {
	return binary.AppendUvarint(binary.AppendVarint(binary.AppendUvarint(r, b.Epoch), int64(b.Lane)), b.SN)
}

func appendKeys(r []byte, txs []*ledger.Tx) []byte {
	r = binary.AppendUvarint(r, uint64(len(txs)))
	for _, tx := range txs {
		r = binary.LittleEndian.AppendUint64(r, Key(&tx.ID))
	}
	return r
}

func appendTotals(r []byte, t ledger.Totals) []byte {
	for _, amount := range []ledger.Amount{t.Supply, t.Balances, t.Escrowed, t.Objects} {
		word := amount.Bytes32()
		r = append(r, word[:]...)
	}
	var overflow byte
	if t.Overflow {
		overflow = 1
	}
	return append(binary.AppendVarint(append(r, overflow), int64(t.Open)), t.Holdings[:]...)
}
