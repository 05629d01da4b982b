// Package replay reads, writes and executes logs of Orthrus blocks, in the format orthrus-log/1.
//
// A log is JSON Lines: a genesis, then blocks in the order delivered. docs/ledger.md describes it.
package replay

import (
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Format is the value of "format" on a log's first line.
const Format = "orthrus-log/1"

// The lines of a log. A pointer marks a field whose absence must not be read as zero.
type (
	genesisLine struct {
		Format    string                           `json:"format"`
		Instances int                              `json:"instances"`
		Accounts  map[ledger.Address]string        `json:"accounts"`
		Objects   map[ledger.Address]ledger.Object `json:"objects,omitempty"`
		Assign    map[ledger.Address]int           `json:"assign,omitempty"`
	}
	blockLine struct {
		Instance *int     `json:"instance"`
		SN       *uint64  `json:"sn"`
		Rank     *uint64  `json:"rank"`
		State    []uint64 `json:"state"`
		Txs      []txJSON `json:"txs,omitempty"`
	}
	txJSON struct {
		ID      string       `json:"id"`
		Debits  []debitJSON  `json:"debits"`
		Credits []creditJSON `json:"credits,omitempty"`
		Ops     []opJSON     `json:"ops,omitempty"`
		Payload string       `json:"payload,omitempty"` // only beside a call, whose contract can read it
	}
	debitJSON struct {
		Account string  `json:"account"`
		Nonce   *uint64 `json:"nonce"`
		Amount  string  `json:"amount"`
	}
	creditJSON struct {
		Account string `json:"account"`
		Amount  string `json:"amount"`
	}
	opJSON struct {
		Object   string  `json:"object"`
		Op       string  `json:"op"`
		Contract string  `json:"contract,omitempty"`
		Amount   *string `json:"amount,omitempty"`
		Value    *string `json:"value,omitempty"`
	}
)

func takesAmount(kind ledger.OpKind) bool { return kind != ledger.OpSet && kind != ledger.OpExpect }

func takesValue(kind ledger.OpKind) bool {
	return kind != ledger.OpDeposit && kind != ledger.OpWithdraw
}

func newTxJSON(tx *ledger.Tx) txJSON {
	out := txJSON{ID: tx.ID.String()}
	for _, debit := range tx.Debits {
		out.Debits = append(out.Debits, debitJSON{debit.Account.String(), new(debit.Nonce), debit.Amount.Dec()})
	}
	for _, credit := range tx.Credits {
		out.Credits = append(out.Credits, creditJSON{credit.Account.String(), credit.Amount.Dec()})
	}
	for _, op := range tx.Ops {
		text := opJSON{Object: op.Object.String(), Op: op.Kind.String(), Contract: op.Contract}
		if takesAmount(op.Kind) {
			text.Amount = new(op.Amount.Dec())
		}
		if takesValue(op.Kind) {
			text.Value = new(hex.EncodeToString(op.Value))
		}
		if op.Kind == ledger.OpCall {
			out.Payload = hex.EncodeToString(tx.Payload)
		}
		out.Ops = append(out.Ops, text)
	}
	return out
}

func (t *txJSON) draft() (d ledger.Draft, err error) {
	for i, debit := range t.Debits {
		credit, err := creditJSON{debit.Account, debit.Amount}.parse()
		if err == nil && debit.Nonce == nil {
			err = errors.New(`"nonce" is missing`)
		}
		if err != nil {
			return d, fmt.Errorf("debit %d: %w", i+1, err)
		}
		d.Debits = append(d.Debits, ledger.Debit{Account: credit.Account, Nonce: *debit.Nonce, Amount: credit.Amount})
	}
	d.Credits = make([]ledger.Credit, len(t.Credits))
	for i, credit := range t.Credits {
		if d.Credits[i], err = credit.parse(); err != nil {
			return d, fmt.Errorf("credit %d: %w", i+1, err)
		}
	}
	d.Ops = make([]ledger.Op, len(t.Ops))
	for i, op := range t.Ops {
		if d.Ops[i], err = op.parse(); err != nil {
			return d, fmt.Errorf("operation %d: %w", i+1, err)
		}
	}
	if d.Payload, err = ledger.ParseValue(t.Payload); err != nil {
		return d, fmt.Errorf("payload: %w", err)
	}
	return d, d.Validate()
}

func (c creditJSON) parse() (credit ledger.Credit, err error) {
	if credit.Account, err = ledger.ParseAddress(c.Account); err == nil {
		credit.Amount, err = ledger.ParseAmount(c.Amount)
	}
	return credit, err
}

func (o opJSON) parse() (op ledger.Op, err error) {
	op.Contract = o.Contract
	if op.Kind, err = ledger.ParseOpKind(o.Op); err != nil {
		return op, err
	}
	if op.Object, err = ledger.ParseAddress(o.Object); err != nil {
		return op, err
	}
	if o.Amount != nil {
		if op.Amount, err = ledger.ParseAmount(*o.Amount); err != nil {
			return op, err
		}
	}
	if o.Value != nil {
		op.Value, err = ledger.ParseValue(*o.Value)
	}
	switch {
	case !takesValue(op.Kind) && o.Amount == nil:
		err = fmt.Errorf(`%s needs an "amount"`, op.Kind)
	case !takesAmount(op.Kind) && o.Value == nil:
		err = fmt.Errorf(`%s needs a "value"`, op.Kind)
	}
	return op, err
}
