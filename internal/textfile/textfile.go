// Package textfile opens the files that users hand in, however they were saved, as UTF-8 text.
package textfile

import (
	"bufio"
	"bytes"
	"io"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/pkg/errors"
)

const (
	bufferBytes = 64 << 10
	// A browser may gzip a gzipped download again. More layers than that are not a mistake.
	maxGzipLayers = 2
)

// Open returns the text of a file as a stream. It undoes gzip, drops a byte-order mark, converts UTF-16 and UTF-32 to
// UTF-8, and turns the lone CRs of a classic Mac file into LFs. All of these are detected from the content. Open's
// errors name the file; those of Read do not.
func Open(path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	text, err := Decode(file)
	if err != nil {
		_ = file.Close()
		return nil, errors.Wrap(err, path)
	}
	return struct {
		io.Reader
		io.Closer
	}{text, file}, nil
}

// ReadAll returns all that Open would stream, and refuses a text of more than limit bytes.
func ReadAll(path string, limit int64) ([]byte, error) {
	file, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, errors.Wrap(err, path)
	}
	if int64(len(text)) > limit {
		return nil, errors.Errorf("%s: larger than the limit of %d bytes", path, limit)
	}
	return text, nil
}

// Decode is Open for bytes that are not in a file.
func Decode(r io.Reader) (io.Reader, error) {
	in, head, err := peek(r)
	for layer := 0; err == nil && layer < maxGzipLayers && bytes.HasPrefix(head, []byte("\x1f\x8b")); layer++ {
		if r, err = gzip.NewReader(in); err == nil {
			in, head, err = peek(gunzipped{r})
		} else {
			err = errors.Wrap(err, damagedGzip)
		}
	}
	if err != nil {
		return nil, err
	}
	if kind := packaging(head); kind != "" {
		return nil, errors.Errorf("this is %s; give plain text, or text compressed with gzip", kind)
	}
	if in, head, err = peek(toUTF8(in, head)); err != nil {
		return nil, err
	}
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, errors.New("this is binary data, not text")
	}
	for bytes.HasPrefix(head, utf8Mark) {
		head = head[len(utf8Mark):]
		_, _ = in.Discard(len(utf8Mark)) // cannot fail: the bytes are buffered
	}
	if cr := bytes.IndexByte(head, '\r'); cr >= 0 && cr < len(head)-1 && bytes.IndexByte(head, '\n') < 0 {
		return macLines{in}, nil
	}
	return in, nil
}

// peek buffers r and returns its first bytes without consuming them.
func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	in := bufio.NewReaderSize(r, bufferBytes)
	head, err := in.Peek(bufferBytes)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return in, head, errors.WithStack(err)
}

// packaging names the container that head begins, if it is one that users mistake for text.
func packaging(head []byte) string {
	for _, known := range []struct {
		offset      int
		magic, kind string
	}{
		{0, "PK\x03\x04", "a zip archive or a spreadsheet workbook"},
		{0, "\xd0\xcf\x11\xe0", "an Excel workbook"},
		{0, "PAR1\x15", "a Parquet file"},
		{0, "\x28\xb5\x2f\xfd", "a zstd file"},
		{0, "\xfd7zXZ\x00", "an xz file"},
		{4, "1AY&SY", "a bzip2 file"},
		{257, "ustar\x00", "a tar archive"},
		{257, "ustar  \x00", "a tar archive"},
	} {
		if len(head) > known.offset && bytes.HasPrefix(head[known.offset:], []byte(known.magic)) {
			return known.kind
		}
	}
	return ""
}

const damagedGzip = "the gzip data is damaged or cut short"

// gunzipped says what a decompressor's terse errors mean.
type gunzipped struct{ io.Reader }

func (g gunzipped) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		// Not wrapped: a parser above must not take it for the end of its own input.
		err = errors.Errorf("%s: %v", damagedGzip, err)
	}
	return n, err
}

// macLines turns each CR into an LF.
type macLines struct{ io.Reader }

func (m macLines) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	for i, c := range p[:n] {
		if c == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
