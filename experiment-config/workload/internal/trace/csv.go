package trace

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
)

// A table is the layout of a CSV file.
type table struct {
	delimiter byte
	hasHeader bool
	shape     string // the names of the columns of a table without a header
	width     int    // without empty cells at the end
	cells     row
	columns   [roles]int
}

func newCSVReader(in io.Reader, delimiter byte) *csv.Reader {
	rows := csv.NewReader(in)
	rows.Comma, rows.FieldsPerRecord, rows.ReuseRecord = rune(delimiter), -1, true
	rows.TrimLeadingSpace = delimiter != '\t' // it would swallow empty cells between tabs
	return rows
}

func filledWidth(texts []string) int {
	n := len(texts)
	for n > 0 && trim(texts[n-1]) == "" {
		n--
	}
	return n
}

// headedTable returns the table that has these column names; nil if they are not a header; an error if they nearly are.
func headedTable(names []string) (*table, error) {
	t := &table{hasHeader: true, width: filledWidth(names)}
	var twice [roles]error
	for i, name := range names {
		known, ok := knownFields[normalise(name)]
		if !ok {
			continue
		}
		if rival := t.cells.place(cell{field: known, name: trim(name), line: i}); rival != "" {
			twice[known.role] = fmt.Errorf("the columns %q and %q mean the same; remove or rename one", rival, trim(name))
		}
	}
	for role := range t.cells {
		t.columns[role] = t.cells[role].line
	}
	if t.cells.isBalance() {
		return t.unless(twice[holder], twice[holding])
	}
	t.cells[holder], t.cells[holding] = cell{}, cell{}
	var missing []string
	for role, name := range []string{sender: "from_address", receiver: "to_address", value: "value"} {
		if name != "" && t.cells[role].name == "" {
			missing = append(missing, name)
		}
	}
	switch len(missing) {
	case 0:
		return t.unless(twice[sender], twice[receiver], twice[value], twice[callData])
	case 1, 2:
		return nil, fmt.Errorf("the header has no column for %s", strings.Join(missing, " or "))
	}
	return nil, nil
}

func (t *table) unless(faults ...error) (*table, error) {
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return t, nil
}

// bareTable returns the table without a header that can have texts as its first row, or nil.
func bareTable(texts []string) *table {
	for _, shape := range []string{"id,sender,receiver,amount,fee", "id,balance"} {
		t, _ := headedTable(strings.Split(shape, ","))
		t.hasHeader, t.shape = false, shape
		if filled := filledWidth(texts); len(texts) < t.width || filled > t.width || filled <= max(t.columns[value], t.columns[holding]) {
			continue
		}
		// The reading finds any other fault, and can name it.
		var id [20]byte
		form, err := parseAccount(trim(texts[max(t.columns[sender], t.columns[holder])]), &id)
		if err == nil && (form == numbered || t.cells.isBalance()) && looksNumeric.MatchString(trim(texts[0])) {
			return t
		}
	}
	return nil
}

// readCSV reads a table whose header, or first row, is the file's line number firstLine.
func (r *reader) readCSV(in *rationed, t *table, firstLine int) error {
	r.delimiter = t.delimiter
	rows := newCSVReader(in, t.delimiter)
	line := firstLine - 1
	for first := true; ; first = false {
		in.used = 0
		texts, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			at, cause := csvError(err)
			return r.fail(max(at+firstLine-1, line+1), cause)
		}
		line, _ = rows.FieldPos(0)
		line += firstLine - 1

		switch {
		case first && t.hasHeader, filledWidth(texts) == 0:
		case isComment(texts[0]) && !isSpreadsheetError(texts[0]):
			r.notes.add(notARow, r.file, line, strings.Join(texts, string(t.delimiter)))
		default:
			if err := r.readRow(t, texts, line); err != nil {
				// Files that were joined repeat their headers, perhaps with other columns.
				if t, _ = headedTable(texts); t == nil {
					return err
				}
				t.delimiter = r.delimiter
			}
		}
	}
}

func (r *reader) readRow(t *table, texts []string, line int) error {
	// A row of another width has lost or gained a cell somewhere, so none of its cells can be trusted.
	if len(texts) < t.width || filledWidth(texts[t.width:]) > 0 {
		expected := "the header has"
		if !t.hasHeader {
			expected = t.shape + " has"
		}
		return r.fail(line, fmt.Errorf("the row has %d columns, but %s %d", len(texts), expected, t.width))
	}
	for role := range t.cells {
		if c := &t.cells[role]; c.name != "" {
			c.text, c.line = trim(texts[t.columns[role]]), line
		}
	}
	return r.emit(&t.cells)
}

// isSpreadsheetError recognises #VALUE!, #NAME? and #N/A, which begin like comments.
func isSpreadsheetError(text string) bool {
	return strings.HasPrefix(text, "#") && text == strings.ToUpper(text) && strings.ContainsAny(text, "!?/") && !strings.Contains(text, " ")
}

// csvError drops the position from a CSV error, since ours counts from the top of the file.
func csvError(err error) (line int, cause error) {
	if parse, ok := errors.AsType[*csv.ParseError](err); ok {
		return parse.StartLine, fmt.Errorf("bad quoting: %w", parse.Err)
	}
	return 0, err
}
