package trail

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// transcript keeps each event as a line, with ids cut to what a file keeps.
type transcript []string

func (t *transcript) add(fields ...any) { *t = append(*t, fmt.Sprintln(fields...)) }

func keysOf(txs []*ledger.Tx) (keys []uint64) {
	for _, tx := range txs {
		keys = append(keys, Key(&tx.ID))
	}
	return keys
}

func (t *transcript) Proposed(at time.Duration, b BlockID, txs []*ledger.Tx, arrived []time.Duration) {
	t.add("proposed", at, b, keysOf(txs), arrived)
}

func (t *transcript) Delivered(at time.Duration, b BlockID, rank uint64, digest [32]byte, txs []*ledger.Tx) {
	t.add("delivered", at, b, rank, digest, keysOf(txs))
}

func (t *transcript) Ordered(at time.Duration, b BlockID) { t.add("ordered", at, b) }

func (t *transcript) Settled(at time.Duration, receipts []ledger.Receipt) {
	fields := []any{"settled", at}
	for _, r := range receipts {
		fields = append(fields, Key(&r.ID), r.Outcome)
	}
	t.add(fields...)
}

func (t *transcript) Checkpointed(at time.Duration, seq uint64, digest [32]byte, totals ledger.Totals) {
	t.add("checkpointed", at, seq, digest, totals)
}

func (t *transcript) Resumed(at time.Duration, seq uint64) { t.add("resumed", at, seq) }

func (t *transcript) ViewChanged(at time.Duration, epoch uint64, lane int, view uint64, leader int) {
	t.add("view", at, epoch, lane, view, leader)
}

func (t *transcript) Stopped(at time.Duration, totals ledger.Totals) { t.add("stopped", at, totals) }

func everyEvent(o Observer) {
	txs := []*ledger.Tx{{ID: ledger.TxID{1, 2, 3, 31: 9}}, {ID: ledger.TxID{7: 0xff}}}
	b := BlockID{Epoch: 1 << 63, Lane: -1, SN: 300}
	totals := ledger.Totals{Supply: ledger.Amount{1, 2, 3, 4}, Balances: ledger.Amount{5}, Escrowed: ledger.Amount{6},
		Objects: ledger.Amount{7}, Overflow: true, Open: 8, Holdings: [32]byte{9}}
	o.Proposed(time.Second, b, txs, []time.Duration{-time.Millisecond, 999 * time.Millisecond})
	o.Delivered(2*time.Second, b, 77, [32]byte{31: 1}, txs)
	o.Delivered(2*time.Second, BlockID{}, 0, [32]byte{}, nil)
	o.Ordered(3*time.Second, b)
	o.Settled(time.Hour, []ledger.Receipt{{ID: txs[0].ID, Outcome: ledger.Committed}, {ID: txs[1].ID, Outcome: ledger.NonceUsed}})
	o.Checkpointed(time.Hour, 4, [32]byte{5}, totals)
	o.Resumed(time.Hour, 4)
	o.ViewChanged(time.Hour, 1, 2, 3, 4)
	o.Stopped(time.Hour+1, totals)
}

func sampleFile(t testing.TB) []byte {
	var file bytes.Buffer
	w := NewWriter(&file)
	everyEvent(w)
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestFileCutAnywhereGivesItsWholeEvents(t *testing.T) {
	var want transcript
	everyEvent(&want)
	file := sampleFile(t)
	for size := range len(file) + 1 {
		var got transcript
		if err := Replay(bytes.NewReader(file[:size]), &got); err != nil {
			t.Fatalf("%d bytes: %v", size, err)
		}
		if !slices.Equal(got, want[:len(got)]) || (len(got) == len(want)) != (size == len(file)) {
			t.Fatalf("%d of %d bytes gave %q, from %q", size, len(file), got, want)
		}
	}
}

func TestDamageNeverInventsAnEvent(t *testing.T) {
	var want transcript
	everyEvent(&want)
	for i := range sampleFile(t) {
		file := sampleFile(t)
		file[i] ^= 0x10
		var got transcript
		_ = Replay(bytes.NewReader(file), &got) // a damaged length can look like a torn tail
		if len(got) == len(want) || !slices.Equal(got, want[:len(got)]) {
			t.Fatalf("a flip in byte %d gave %q", i, got)
		}
	}
}

func TestErrorsAreReported(t *testing.T) {
	if err := Replay(strings.NewReader("orthrus-trail/2\n"), Discard{}); err == nil || !strings.Contains(err.Error(), "trail/2") {
		t.Errorf("another version: %v", err)
	}
	broken := errors.New("broken")
	if err := Replay(io.MultiReader(bytes.NewReader(sampleFile(t)), iotest.ErrReader(broken)), Discard{}); !errors.Is(err, broken) {
		t.Errorf("a failed read: %v", err)
	}
	reader, writer := io.Pipe()
	reader.CloseWithError(broken)
	if err := NewWriter(writer).Flush(); !errors.Is(err, broken) {
		t.Errorf("a failed write: %v", err)
	}
}

// FuzzReplay tries the bytes as a file, and as a record whose checksum is right.
func FuzzReplay(f *testing.F) {
	file := sampleFile(f)
	f.Add(file)
	for rest := file[len(magic):]; len(rest) > 0; {
		end := headerBytes + binary.LittleEndian.Uint32(rest)
		f.Add(rest[headerBytes:end])
		rest = rest[end:]
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		record := binary.LittleEndian.AppendUint32([]byte(magic), uint32(len(data)))
		record = append(binary.LittleEndian.AppendUint32(record, crc32.Checksum(data, castagnoli)), data...)
		for _, input := range [][]byte{data, record} {
			var (
				first, second transcript
				rewritten     bytes.Buffer
			)
			w := NewWriter(&rewritten)
			_, _ = Replay(bytes.NewReader(input), &first), Replay(bytes.NewReader(input), w)
			if err := errors.Join(w.Flush(), Replay(&rewritten, &second)); err != nil || !slices.Equal(first, second) {
				t.Fatalf("read %q, and after rewriting %q: %v", first, second, err)
			}
		}
	})
}

// BenchmarkWriter reports what a replica pays for a transaction of its own block.
func BenchmarkWriter(b *testing.B) {
	const batch = 4096
	txs, arrived, receipts := make([]*ledger.Tx, batch), make([]time.Duration, batch), make([]ledger.Receipt, batch)
	for i := range txs {
		txs[i], arrived[i] = new(ledger.Tx), time.Duration(i)*10*time.Microsecond
	}
	w := NewWriter(io.Discard)
	b.ReportAllocs()
	for b.Loop() {
		w.Proposed(time.Second, BlockID{}, txs, arrived)
		w.Delivered(time.Second, BlockID{}, 1, [32]byte{}, txs)
		w.Settled(time.Second, receipts)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch), "ns/tx")
}
