package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// A batch of responses, an envelope, a block, its list and a transaction are 5 deep.
const maxDepth = 16

// The records that ethereum-etl streams beside transactions. Some of them have from_address and value too.
var otherTypes = []string{"block", "log", "receipt", "token_transfer", "trace", "contract", "token"}

// What a key can mean, besides a field.
const (
	container = roles + iota // holds transactions, or something that does
	recordType
	rpcError
)

var structuralKeys = map[string]role{
	"result": container, "transactions": container, "block": container, "blocks": container,
	"type": recordType, "error": rpcError,
}

// A walker finds the transactions in any sequence of JSON values, without holding more than one field in memory.
type walker struct {
	*reader
	in      *rationed
	lines   *lineCounter
	decoder *jsontext.Decoder
	keys    map[string]cell // what each key seen so far means
}

func (r *reader) readJSON(in *rationed, firstLine int) error {
	w := &walker{reader: r, in: in, lines: &lineCounter{Reader: in, line: firstLine}, keys: map[string]cell{}}
	w.decoder = jsontext.NewDecoder(w.lines, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for {
		err := w.walk()
		if _, placed := errors.AsType[*Error](err); placed {
			return err
		}
		syntax, bad := errors.AsType[*jsontext.SyntacticError](err)
		switch {
		case errors.Is(err, errRowTooLong):
			return w.fail(w.line(), errRowTooLong)
		case errors.Is(err, io.ErrUnexpectedEOF):
			return w.fail(w.line(), errors.New("the JSON ends in the middle of a value; the file was cut short"))
		case errors.Is(err, io.EOF):
			return nil
		case bad:
			return w.fail(w.lines.at(syntax.ByteOffset), fmt.Errorf("bad JSON: %w", syntax.Err))
		case err != nil:
			return w.fail(w.line(), err)
		}
	}
}

func (w *walker) line() int { return w.lines.at(w.decoder.InputOffset()) }

// walk reads one value: a transaction, a balance, or something that holds them.
func (w *walker) walk() error {
	w.in.used = 0
	token, err := w.decoder.ReadToken()
	switch {
	case err != nil:
		return err
	case w.decoder.StackDepth() > maxDepth:
		err = fmt.Errorf("the JSON is nested more than %d deep", maxDepth)
	case token.Kind() == '{':
		return w.walkObject()
	case token.Kind() == '[':
		for err == nil && w.decoder.PeekKind() != ']' {
			err = w.walk()
		}
		if err == nil {
			_, err = w.decoder.ReadToken()
		}
		return err
	case token.Kind() == 'n':
		err = errors.New("null in place of a block: the node did not have it")
	case token.Kind() == '"' && len(token.String()) == len("0x")+64:
		err = errors.New("the block lists only the hashes of its transactions; ask eth_getBlockByNumber for full ones (its second parameter)")
	default:
		err = fmt.Errorf("found %.60q where a transaction or a block should be", token.String())
	}
	return w.fail(w.line(), err)
}

func (w *walker) walkObject() error {
	var cells row
	line, holdsOthers, kind := w.line(), false, ""
	for w.decoder.PeekKind() != '}' {
		w.in.used = 0
		rawKey, err := w.decoder.ReadValue()
		if err != nil {
			return err
		}
		key := w.meaning(rawKey)
		key.line = w.line()
		// A transaction may have a "block" that is a number, and an export a "transactions" that is a count.
		next := w.decoder.PeekKind()
		if key.role == container && !cells.has(sender) && (next == '[' || next == '{' || key.name == "result") {
			holdsOthers = true
			if err := w.walk(); err != nil {
				return err
			}
			continue
		}
		raw, err := w.decoder.ReadValue()
		switch {
		case err != nil:
			return err
		case key.role == unused, key.role == container:
		case key.role == recordType:
			kind = unquote(raw)
		case key.role == rpcError:
			if raw.Kind() == '{' {
				return w.fail(w.line(), fmt.Errorf("the node answered with an error: %.200s", raw))
			}
		default:
			if key.role == callData && raw.Kind() == '"' && len(raw) > 64 {
				raw = append(raw[:32:32], '"') // only its beginning matters
			}
			key.text = trim(unquote(raw))
			if rival := cells.place(key); rival != "" && cells[key.role].text != key.text {
				return w.fail(key.line, fmt.Errorf("the keys %q and %q mean the same, but their values differ", rival, key.name))
			}
		}
	}
	if _, err := w.decoder.ReadToken(); err != nil {
		return err
	}

	switch {
	case holdsOthers && !cells.has(sender):
		return nil
	case slices.Contains(otherTypes, kind):
		w.notes.add(otherType, w.file, line, kind)
		return nil
	case cells.isBalance():
	case !cells.has(sender):
		return w.fail(line, errors.New(`the object is neither a transaction (it has no "from" or "from_address") nor a block (it has no "transactions")`))
	case !cells.has(value):
		return w.fail(line, errors.New(`the transaction has no "value"`))
	}
	return w.emit(&cells)
}

// meaning looks up a quoted key. A file has few different ones, so it remembers them.
func (w *walker) meaning(rawKey jsontext.Value) cell {
	const mostKeys, longestKey = 1024, 64
	key, seen := w.keys[string(rawKey)]
	if seen || len(rawKey) > longestKey {
		return key
	}
	key.name = unquote(rawKey)
	if key.field = knownFields[normalise(key.name)]; key.role == unused {
		key.role = structuralKeys[normalise(key.name)]
	}
	if len(w.keys) < mostKeys {
		w.keys[string(rawKey)] = key
	}
	return key
}

// unquote returns a string's text, and any other value as written.
func unquote(raw jsontext.Value) string {
	if raw.Kind() != '"' {
		return string(raw)
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return string(raw[1 : len(raw)-1])
	}
	text, _ := jsontext.AppendUnquote(nil, raw) // what it cannot read fails later, as an address or a number
	return string(text)
}

// A lineCounter turns the byte offsets of a parser that reads ahead into line numbers.
type lineCounter struct {
	io.Reader
	line   int
	read   int64
	breaks []int64 // the offsets of the line breaks that are read, and not yet counted
}

func (c *lineCounter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for line := range bytes.Lines(p[:n]) {
		if c.read += int64(len(line)); line[len(line)-1] == '\n' {
			c.breaks = append(c.breaks, c.read-1)
		}
	}
	return n, err
}

// at returns the line of an offset. An offset below an earlier one gets that one's line.
func (c *lineCounter) at(offset int64) int {
	for len(c.breaks) > 0 && c.breaks[0] < offset {
		c.line, c.breaks = c.line+1, c.breaks[1:]
	}
	return c.line
}
