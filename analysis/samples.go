package analysis

import (
	"bufio"
	"encoding/binary"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Sample is what a client saw of one transaction, on the run's clock.
type Sample struct {
	ID        ledger.TxID
	Payment   bool
	Scheduled time.Duration  // when it was due to be sent, however late it left
	Answered  time.Duration  // when the f+1st matching receipt came
	Outcome   ledger.Outcome // Pending when it was never confirmed
}

// A sample file is the magic line, then for each sample its key, its two
// times, its outcome, and 1 for a payment or 0.
const (
	sampleMagic       = "orthrus-samples/1\n"
	sampleBytes       = 8 + 8 + 8 + 1 + 1
	sampleBufferBytes = 64 << 10
)

// SampleWriter writes a sample file. It is safe for concurrent use.
type SampleWriter struct {
	mu     sync.Mutex
	out    *bufio.Writer // keeps its first error, which Flush reports
	record [sampleBytes]byte
}

// NewSampleWriter starts a sample file on w.
func NewSampleWriter(w io.Writer) *SampleWriter {
	out := bufio.NewWriterSize(w, sampleBufferBytes)
	_, _ = out.WriteString(sampleMagic)
	return &SampleWriter{out: out}
}

// Write adds a sample. Flush reports any error.
func (w *SampleWriter) Write(s Sample) {
	w.mu.Lock()
	defer w.mu.Unlock()
	binary.LittleEndian.PutUint64(w.record[0:], trail.Key(&s.ID))
	binary.LittleEndian.PutUint64(w.record[8:], uint64(s.Scheduled))
	binary.LittleEndian.PutUint64(w.record[16:], uint64(s.Answered))
	w.record[24], w.record[25] = byte(s.Outcome), 0
	if s.Payment {
		w.record[25] = 1
	}
	_, _ = w.out.Write(w.record[:])
}

// Flush writes what is buffered, and reports the first error of any write.
func (w *SampleWriter) Flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return errors.Wrap(w.out.Flush(), "write samples")
}

// ReadSamples passes each sample of a file to each. Only the first 8 bytes of
// an id are kept. A file that ends part-way through a sample is not an error.
func ReadSamples(r io.Reader, each func(Sample)) error {
	in := bufio.NewReaderSize(r, sampleBufferBytes)
	var start [len(sampleMagic)]byte
	n, err := io.ReadFull(in, start[:])
	if !strings.HasPrefix(sampleMagic, string(start[:n])) {
		return errors.Errorf("not an %s file: it starts with %q", strings.TrimSpace(sampleMagic), start[:n])
	}
	var record [sampleBytes]byte
	for number := 1; err == nil; number++ {
		if _, err = io.ReadFull(in, record[:]); err != nil {
			break
		}
		s := Sample{
			ID:        trail.IDOfKey(binary.LittleEndian.Uint64(record[0:])),
			Scheduled: time.Duration(binary.LittleEndian.Uint64(record[8:])),
			Answered:  time.Duration(binary.LittleEndian.Uint64(record[16:])),
			Outcome:   ledger.Outcome(record[24]),
			Payment:   record[25] == 1,
		}
		if record[25] > 1 {
			return errors.Errorf("sample %d is damaged", number)
		}
		each(s)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return errors.Wrap(err, "read samples")
}
