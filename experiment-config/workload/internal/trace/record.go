package trace

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// accountForm is how a file writes its accounts. It decides the unit of some amounts, so a file may not mix forms.
type accountForm uint8

const (
	addressed accountForm = iota + 1
	numbered
)

// emit turns a row into a record and passes it on.
func (r *reader) emit(cells *row) error {
	record := &r.record
	*record = Record{Kind: Balance}
	from, amount := &cells[holder], &cells[holding]
	if !cells.isBalance() {
		from, amount = &cells[sender], &cells[value]
	}
	if err := r.parseAccount(from.text, &record.From); err != nil {
		return r.failIn(from, err)
	}
	if !cells.isBalance() {
		if err := r.parseTarget(cells); err != nil {
			return err
		}
	}

	format := numberFormat{ether: amount.unit == ether || amount.unit == byAccount && r.accounts == numbered, delimiter: r.delimiter}
	doubt, err := format.parse(amount.text, &record.Amount)
	if err != nil {
		return r.failIn(amount, err)
	}
	if doubt != "" {
		r.notes.add(doubt, r.file, amount.line, amount.text)
	}
	if err := r.visit(record); err != nil {
		return r.fail(from.line, err)
	}
	return nil
}

func (r *reader) failIn(c *cell, err error) error {
	if c.text == "" {
		return r.fail(c.line, fmt.Errorf("%s is empty", c.name))
	}
	return r.fail(c.line, fmt.Errorf("%s %.80q %w", c.name, c.text, err))
}

// parseTarget sets a transaction's receiver and kind.
func (r *reader) parseTarget(cells *row) error {
	to, data := &cells[receiver], &cells[callData]
	if isNull(to.text) || to.text == "0x" {
		r.record.Kind = Creation
		return nil
	}
	if err := r.parseAccount(to.text, &r.record.To); err != nil {
		return r.failIn(to, err)
	}
	digits, _ := cutHexPrefix(data.text)
	switch {
	case !cells.has(callData):
		r.record.Kind = Untyped
		if r.accounts == addressed { // with numbered accounts it is the authors' format, which never has any
			r.notes.add(noCallData, r.file, to.line, "input")
		}
	case digits == "" || isNull(data.text):
		r.record.Kind = Payment
	case startsWithHex(digits):
		r.record.Kind = Call
	default:
		return r.failIn(data, errors.New("is not hex call data; a payment has 0x or nothing here"))
	}
	return nil
}

// startsWithHex checks a function selector's worth of digits. The rest of the call data is not used.
func startsWithHex(digits string) bool {
	var selector [4]byte
	_, err := hex.Decode(selector[:], []byte(digits[:min(len(digits), 2*len(selector))]))
	return err == nil
}

func (r *reader) parseAccount(text string, into *[20]byte) error {
	form, err := parseAccount(text, into)
	switch {
	case err != nil:
		return err
	case r.accounts == addressed && form == numbered:
		return errors.New("is a number, but the accounts before it are addresses")
	case r.accounts == numbered && form == addressed:
		return errors.New("is an address, but the accounts before it are numbers")
	}
	r.accounts = form
	return nil
}

func parseAccount(text string, into *[20]byte) (accountForm, error) {
	digits, prefixed := cutHexPrefix(text)
	var buffer [2 * len(into)]byte
	if len(digits) == len(buffer) {
		copy(buffer[:], digits)
		if _, err := hex.Decode(into[:], buffer[:]); err != nil {
			return 0, errors.New("is not an address: it has a character that is not a hex digit")
		}
		return addressed, nil
	}
	if prefixed {
		return 0, fmt.Errorf("is not an address: it has %d characters after 0x, not %d", len(digits), len(buffer))
	}
	// pandas writes 12.0 for 12 in a column that has gaps.
	number, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 64)
	if err != nil {
		if strings.Contains(strings.ToUpper(text), "E+") {
			return 0, errors.New("is an account that a spreadsheet turned into a number; export the column as text")
		}
		return 0, errors.New("is neither an address nor an account number")
	}
	binary.BigEndian.PutUint64(into[len(into)-8:], number)
	return numbered, nil
}
