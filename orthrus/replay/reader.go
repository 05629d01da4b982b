package replay

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

const maxInstances = 4096

// Reader reads a log. It refuses, by line number, a transaction that no backup would vote for.
type Reader struct {
	in       *bufio.Reader
	line     int
	cfg      execution.Config
	assigner ledger.Assigner
	nextSN   []uint64
	seen     map[ledger.TxID]namedTx
}

// namedTx is a transaction's id in the log, and a digest of what that id stands for.
type namedTx struct {
	name    string
	content ledger.TxID
}

// NewReader reads the genesis line.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReader(in), seen: map[ledger.TxID]namedTx{}}
	text, err := r.readLine()
	if errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("the log is empty: it needs a genesis line with the format %s", Format)
	}
	if err == nil {
		err = r.parseGenesis(text)
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", r.line, err)
	}
	r.assigner, r.nextSN = r.cfg.Genesis.Assigner(r.cfg.Instances), make([]uint64, r.cfg.Instances)
	return r, nil
}

// Config returns the genesis and the number of instances.
func (r *Reader) Config() execution.Config { return r.cfg }

// Next returns the next block, or io.EOF. Its transactions have no witnesses and no wire form.
func (r *Reader) Next() (*execution.Block, error) {
	text, err := r.readLine()
	if errors.Is(err, io.EOF) {
		return nil, io.EOF
	}
	var b *execution.Block
	if err == nil {
		b, err = r.parseBlock(text)
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: %w", r.line, err)
	}
	return b, nil
}

// Name returns the id that the log gives to a transaction which Next returned.
func (r *Reader) Name(id ledger.TxID) string { return r.seen[id].name }

func (r *Reader) readLine() ([]byte, error) {
	for {
		r.line++
		text, err := r.in.ReadBytes('\n')
		if text = bytes.TrimSpace(text); len(text) > 0 && (err == nil || errors.Is(err, io.EOF)) {
			return text, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *Reader) parseGenesis(text []byte) error {
	var line genesisLine
	err := parseLine(text, &line)
	switch {
	case line.Format != Format && line.Format != "":
		return fmt.Errorf("the format is %.40q, not %s", line.Format, Format)
	case err != nil:
		return fmt.Errorf("not the genesis line of an %s log: %w", Format, err)
	case line.Format == "":
		return fmt.Errorf(`the genesis line needs "format": %q`, Format)
	case line.Instances < 1 || line.Instances > maxInstances:
		return fmt.Errorf(`"instances" must be from 1 to %d`, maxInstances)
	}
	genesis := &ledger.Genesis{Accounts: map[ledger.Address]ledger.Amount{}, Objects: line.Objects, Assign: line.Assign}
	for address, amount := range line.Accounts {
		if genesis.Accounts[address], err = ledger.ParseAmount(amount); err != nil {
			return fmt.Errorf("account %s: %w", address, err)
		}
	}
	for address, instance := range line.Assign {
		if instance >= line.Instances {
			return fmt.Errorf("account %s is assigned to instance %d, but there are %d", address, instance, line.Instances)
		}
	}
	r.cfg = execution.Config{Genesis: genesis, Instances: line.Instances}
	return genesis.Validate()
}

func (r *Reader) parseBlock(text []byte) (*execution.Block, error) {
	var line blockLine
	if err := parseLine(text, &line); err != nil {
		return nil, err
	}
	if line.Instance == nil || line.SN == nil || line.Rank == nil {
		return nil, errors.New(`a block needs "instance", "sn" and "rank"`)
	}
	b := &execution.Block{Instance: *line.Instance, SN: *line.SN, Rank: *line.Rank, State: line.State}
	isNil := b.Rank == 0 && len(line.Txs) == 0 && len(b.State) == 0
	switch m := r.cfg.Instances; {
	case b.Instance < 0 || b.Instance >= m:
		return nil, fmt.Errorf("instance %d is not from 0 to %d", b.Instance, m-1)
	case b.SN != r.nextSN[b.Instance]:
		return nil, fmt.Errorf("the next sn of instance %d is %d, not %d", b.Instance, r.nextSN[b.Instance], b.SN)
	case b.Rank > escrow.MaxRank:
		return nil, fmt.Errorf("rank %d is above 2^63", b.Rank)
	case len(b.State) != m && !isNil:
		return nil, fmt.Errorf(`"state" needs a count for each of the %d instances, and has %d`, m, len(b.State))
	}
	for i := range line.Txs {
		tx, err := r.parseTx(&line.Txs[i], b.Instance)
		if err != nil {
			return nil, fmt.Errorf("transaction %.80q: %w", line.Txs[i].ID, err)
		}
		b.Txs = append(b.Txs, tx)
	}
	r.nextSN[b.Instance]++
	return b, nil
}

func (r *Reader) parseTx(text *txJSON, instance int) (*ledger.Tx, error) {
	if text.ID == "" {
		return nil, errors.New(`"id" is missing`)
	}
	draft, err := text.draft()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(draft.Debits, func(d ledger.Debit) bool { return r.assigner.Assign(d.Account) == instance }) {
		return nil, fmt.Errorf("it has no leg in instance %d", instance)
	}
	tx := &ledger.Tx{Draft: draft, ID: sha256.Sum256([]byte(text.ID))}
	named := namedTx{name: text.ID, content: ledger.DraftID(r.cfg.Cluster, draft)}
	if earlier, found := r.seen[tx.ID]; found && earlier != named {
		return nil, errors.New("a different transaction has the same id")
	}
	r.seen[tx.ID] = named
	return tx, nil
}

// parseLine refuses unknown keys, since a misspelt "txs" would read as an empty block.
func parseLine[T any](text []byte, line *T) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(line)
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s must be %s, not %s", describeField(wrongType.Field), describeType(wrongType.Type), wrongType.Value)
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the JSON is cut short; a log has one whole object on each line")
	case err != nil:
		return errors.New(strings.TrimPrefix(err.Error(), "json: "))
	case decoder.InputOffset() < int64(len(text)):
		return errors.New("text follows the object; a log has one object on each line")
	}
	return nil
}

func describeField(path string) string {
	if path == "" {
		return "the line"
	}
	return fmt.Sprintf("%q", path)
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Int, reflect.Uint64:
		return "a whole number from 0 up"
	case reflect.Slice:
		return "a list"
	case reflect.Map, reflect.Struct:
		return "an object"
	default:
		return "a string"
	}
}
