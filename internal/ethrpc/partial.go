package ethrpc

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/textfile"
)

// A partial is a download in progress: the finished file's beginning. It needs no other record of how far it got.
type partial struct {
	*os.File
	next uint64 // the first block that it lacks
	rows int
}

func openPartial(path string, first, last uint64) (*partial, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	p := &partial{File: file, next: first}
	keep, err := p.scan(bufio.NewReader(file), last)
	if err == nil {
		err = file.Truncate(keep)
	}
	if err == nil && keep == 0 {
		_, err = file.WriteString(header)
	}
	if err != nil {
		_ = file.Close()
		return nil, errors.WithStack(err)
	}
	return p, nil
}

// scan returns how many bytes are sure to hold whole blocks. A crash may have torn the last block, so that one goes.
func (p *partial) scan(in *bufio.Reader, last uint64) (keep int64, err error) {
	offset, rows := int64(0), 0
	for {
		line, err := in.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return keep, nil
		} else if err != nil {
			return 0, err
		}
		if offset > 0 {
			field, _, _ := strings.Cut(line, ",")
			number, err := strconv.ParseUint(field, 10, 64)
			if err != nil || number < p.next || number > last || strings.Count(line, ",") != strings.Count(header, ",") {
				return keep, nil
			}
			if number > p.next {
				keep, p.next, p.rows = offset, number, rows
			}
			rows++
		} else if line != header {
			return 0, nil
		}
		offset += int64(len(line))
	}
}

func (p *partial) appendBlock(rows []byte) error {
	if _, err := p.Write(rows); err != nil {
		return errors.WithStack(err)
	}
	p.next, p.rows = p.next+1, p.rows+bytes.Count(rows, []byte{'\n'})
	return nil
}

// abandon closes the file, and removes it if there is nothing in it to keep.
func (p *partial) abandon() (kept bool) {
	_ = p.Close()
	if p.rows == 0 {
		_ = os.Remove(p.Name())
	}
	return p.rows > 0
}

func (p *partial) finish(out string) error {
	err := textfile.Write(out, func(w io.Writer) error {
		if _, err := p.Seek(0, io.SeekStart); err != nil {
			return errors.WithStack(err)
		}
		_, err := io.Copy(w, p.File)
		return errors.WithStack(err)
	})
	if _ = p.Close(); err != nil {
		return err
	}
	return errors.WithStack(os.Remove(p.Name()))
}
