// Package trace reads files of transactions and of balances as a stream of records. It detects a file's format from
// its content, keeps amounts exact, and accounts for every line: each is a record, blank, in a warning, or an error.
package trace

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/holiman/uint256"

	"github.com/orthrus-bft/orthrus/internal/textfile"
)

// MaxRowBytes bounds a CSV row or a JSON field, call data included.
const MaxRowBytes = 16 << 20

// Kind says what a record is.
type Kind uint8

// The kinds of record.
const (
	Payment  Kind = iota // has a receiver, and empty call data
	Call                 // has a receiver, and call data
	Creation             // has no receiver
	Untyped              // has a receiver, in a format without call data
	Balance              // not a transaction: From holds Amount
)

// A Record is one row. A numbered account is its number in the last 8 bytes of an address.
type Record struct {
	Kind     Kind
	From, To [20]byte
	Amount   uint256.Int // in wei
}

// An Error is a fault at a place in a file.
type Error struct {
	File string
	Line int // 0: the file as a whole
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s: line %d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Read passes visit each record of a file, or of the files in a folder. The record is valid only during the call. An
// error from visit ends the reading, and is returned with the record's place. warn gets each kind of warning once.
func Read(path string, warn func(string), visit func(*Record) error) error {
	var all notes
	files, err := listFiles(path, &all)
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := readFile(file, &all, visit); err != nil {
			return err
		}
	}
	all.report(warn)
	return nil
}

// Decode is Read for UTF-8 text that is not in a file. Messages call it name.
func Decode(name string, text io.Reader, warn func(string), visit func(*Record) error) error {
	var all notes
	if err := (&reader{file: name, notes: &all, visit: visit}).read(text); err != nil {
		return err
	}
	all.report(warn)
	return nil
}

func readFile(path string, all *notes, visit func(*Record) error) error {
	text, err := textfile.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = text.Close() }()
	return (&reader{file: path, notes: all, visit: visit}).read(text)
}

// A reader reads one file.
type reader struct {
	file   string
	notes  *notes
	visit  func(*Record) error
	record Record

	delimiter byte        // of a CSV file
	accounts  accountForm // how the file writes accounts, once one has been read
}

func (r *reader) fail(line int, err error) error { return &Error{r.file, line, err} }

func (r *reader) read(text io.Reader) error {
	in := bufio.NewReaderSize(text, headBytes)
	head, err := in.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return r.fail(0, err)
	}
	found, err := r.detect(head, err != nil)
	if err != nil || found == nil {
		return err
	}
	_, _ = in.Discard(found.offset) // cannot fail: the bytes are buffered
	source := &rationed{Reader: in}
	if found.table == nil {
		return r.readJSON(source, found.line)
	}
	return r.readCSV(source, found.table, found.line)
}

var errRowTooLong = fmt.Errorf("a row is longer than the limit of %d MiB, or a quote is never closed", MaxRowBytes>>20)

// rationed bounds the memory of a parser that buffers a row at a time.
type rationed struct {
	io.Reader
	used int // since the last row; the parser resets it
}

func (r *rationed) Read(p []byte) (int, error) {
	const step = 64 << 10 // small, so that little of a later row counts against this one
	if r.used > MaxRowBytes+step {
		return 0, errRowTooLong
	}
	n, err := r.Reader.Read(p[:min(len(p), step)])
	r.used += n
	return n, err
}
