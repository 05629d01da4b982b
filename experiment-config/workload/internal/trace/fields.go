package trace

import (
	"strings"
	"unicode"
)

// A role is what a column or a JSON key means.
type role uint8

const (
	unused role = iota
	sender
	receiver
	value
	callData
	holder
	holding
	roles
)

type unit uint8

const (
	wei unit = iota
	ether
	// byAccount is ether beside numbered accounts, as the Orthrus authors write it, and wei beside addresses.
	byAccount
)

// A field is the meaning of a name.
type field struct {
	role role
	unit unit
	// fallback yields to another field of the same role.
	fallback bool
}

// knownFields is keyed by the result of normalise.
var knownFields = map[string]field{
	"from": {role: sender}, "fromaddress": {role: sender}, "sender": {role: sender, fallback: true},
	"to": {role: receiver}, "toaddress": {role: receiver},
	"receiver": {role: receiver, fallback: true}, "recipient": {role: receiver, fallback: true},

	"value": {role: value}, "valuewei": {role: value}, "amountwei": {role: value},
	"valueeth": {value, ether, true}, "amounteth": {value, ether, true}, "amount": {value, byAccount, true},

	"input": {role: callData}, "callingfunction": {role: callData}, "calldata": {role: callData},
	"data": {role: callData, fallback: true},

	"address": {role: holder}, "account": {role: holder}, "id": {role: holder, fallback: true},
	"balancewei": {role: holding}, "ethbalance": {role: holding}, // BigQuery's eth_balance is in wei
	"balanceeth": {holding, ether, true}, "balance": {holding, byAccount, true},
}

// normalise makes from_address, "From Address" and fromAddress one name.
func normalise(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, name)
}

// A cell is the text of one field in one row.
type cell struct {
	field
	name string // as the file spells it; empty if the row has no such field
	text string
	line int
}

// A row holds a cell for each role.
type row [roles]cell

func (r *row) has(wanted role) bool { return r[wanted].name != "" }

func (r *row) isBalance() bool { return r.has(holder) && r.has(holding) && !r.has(sender) }

// place gives c its role in the row, and returns the name of a cell that has an equal claim to it.
func (r *row) place(c cell) (rival string) {
	switch held := &r[c.role]; {
	case held.name == "", held.fallback && !c.fallback:
		*held = c
	case held.fallback == c.fallback:
		return held.name
	}
	return ""
}

// trim removes padding, byte-order marks, and the apostrophe that makes a spreadsheet keep a cell as text.
func trim(text string) string {
	if n := len(text); n > 0 && text[0] > '\'' && text[0] < 0x7f && text[n-1] > '\'' && text[n-1] < 0x7f {
		return text
	}
	return strings.TrimFunc(text, func(c rune) bool {
		return unicode.IsSpace(c) || c == '\'' || c == '\ufeff' || c == '\u200b' || c == '\x1a'
	})
}

func isNull(text string) bool {
	if len(text) > len("none") {
		return false
	}
	switch strings.ToLower(text) {
	case "", "none", "null", "nan", "na", "n/a", "#n/a", "<na>", `\n`:
		return true
	}
	return false
}

// cutHexPrefix removes 0x, or the \x that PostgreSQL writes.
func cutHexPrefix(text string) (digits string, found bool) {
	if len(text) >= 2 && (text[0] == '0' || text[0] == '\\') && text[1]|0x20 == 'x' {
		return text[2:], true
	}
	return text, false
}
