package trace

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

const (
	// The data must begin this near the top of a file.
	headBytes, headLines = 256 << 10, 100
	delimiters           = ",;\t|"
)

var (
	startOfJSON  = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[{\]])`)
	looksNumeric = regexp.MustCompile(`^[-+]?([0-9][0-9.,]*([eE][-+]?[0-9]+)?|0[xX][0-9a-fA-F]+)$`)

	errUnknownFormat = errors.New("not a known format: expected JSON, CSV with a header that names from_address, " +
		"to_address and value (or from, to and value), or rows of id,sender,receiver,amount,fee or of id,balance")
)

// A start is where a file's data begins, and in which format.
type start struct {
	offset, line int
	table        *table // nil for JSON
}

// detect finds the first line that is a header, a row or JSON. It returns nil for a blank file.
func (r *reader) detect(head []byte, whole bool) (*start, error) {
	var above []cell  // the lines passed over
	var closest error // what was wrong with the first line that was nearly a header
	at := start{line: 1}
	for text := range bytes.Lines(head) {
		if len(above) == headLines {
			break
		}
		if startOfJSON.Match(head[at.offset : at.offset+min(len(head)-at.offset, 256)]) {
			return &at, r.skipTitles(above, nil)
		}
		line := strings.TrimRight(string(text), "\r\n")
		found, err := detectTable(line)
		if found != nil && (closest == nil || found.hasHeader) {
			at.table = found
			return &at, r.skipTitles(above, found)
		}
		if err != nil && closest == nil {
			closest = r.fail(at.line, err)
		}
		if bare := trim(strings.Trim(line, delimiters+`" `)); bare != "" && !strings.EqualFold(bare, "sep=") {
			above = append(above, cell{text: line, line: at.line})
		}
		at.offset, at.line = at.offset+len(text), at.line+1
	}
	switch {
	case closest != nil:
		return nil, closest
	case len(above) > 0:
		return nil, r.fail(above[0].line, fmt.Errorf("%.60q is %w", above[0].text, errUnknownFormat))
	case !whole:
		return nil, r.fail(0, fmt.Errorf("the first %d KiB are blank", headBytes>>10))
	}
	r.notes.add(emptyFile, r.file, 0, "empty")
	return nil, nil
}

// skipTitles warns of the lines above the data, and refuses one that may be a damaged or misplaced row.
func (r *reader) skipTitles(above []cell, below *table) error {
	for _, title := range above {
		if below != nil && !isComment(title.text) && below.resemblesRow(title.text) {
			if below.hasHeader {
				return r.fail(title.line, fmt.Errorf("%.60q looks like a row, but is above the header", title.text))
			}
			return r.fail(title.line, fmt.Errorf("%.60q is not a row of %s like those below it", title.text, below.shape))
		}
		r.notes.add(notARow, r.file, title.line, title.text)
	}
	return nil
}

func isComment(line string) bool { return strings.HasPrefix(trim(line), "#") }

func (t *table) resemblesRow(line string) bool {
	numbers := 0
	for _, text := range strings.Split(line, string(t.delimiter)) {
		if looksNumeric.MatchString(trim(strings.Trim(text, `" `))) {
			numbers++
		}
	}
	return 2*numbers >= min(t.width, 5)
}

// detectTable returns the table that line heads or begins. The error says what a near miss of a header lacks.
func detectTable(line string) (found *table, nearMiss error) {
	// Commas come last: the rows of the other delimiters can hold them as decimal commas.
	for i := len(delimiters) - 1; i >= 0; i-- {
		if strings.IndexByte(line, delimiters[i]) < 0 {
			continue
		}
		texts, err := newCSVReader(strings.NewReader(line), delimiters[i]).Read()
		if err != nil {
			continue
		}
		if found, err = headedTable(texts); err != nil {
			nearMiss = err
		} else if found == nil {
			found = bareTable(texts)
		}
		if found != nil {
			found.delimiter = delimiters[i]
			return found, nil
		}
	}
	return nil, nearMiss
}
