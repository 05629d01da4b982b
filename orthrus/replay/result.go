package replay

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

// Result is what a log's blocks lead to. Amounts are decimal; zero amounts and empty objects are left out.
type Result struct {
	Receipts map[string]ledger.Outcome        `json:"receipts"`
	Pending  []string                         `json:"pending"` // the open transactions, sorted
	Balances map[ledger.Address]string        `json:"balances"`
	Escrowed map[ledger.Address]string        `json:"escrowed"`
	Objects  map[ledger.Address]ledger.Object `json:"objects"` // without their allow lists
	Glog     [][2]uint64                      `json:"glog"`    // instance and sn

	Blocks     int `json:"-"` // in the log
	Unexecuted int `json:"-"` // of those, the ones whose cut never arrived
}

// WriteJSON writes the result on one line, with sorted keys.
func (r *Result) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

// Run feeds a log to the executor that replicas use.
func Run(log io.Reader) (*Result, error) {
	reader, err := NewReader(log)
	if err != nil {
		return nil, err
	}
	h := newHistory(escrow.NewWithoutCheckpoints(reader.Config()), reader.Config().Genesis)
	for {
		b, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return h.result(reader.Name)
		}
		if err != nil {
			return nil, err
		}
		h.append(b)
		h.drain()
	}
}

// history follows an executor, to know what to ask its live state for at the end.
type history struct {
	executor         execution.Executor
	accounts         map[ledger.Address]bool
	objects          map[ledger.Address]bool
	receipts         map[ledger.TxID]ledger.Outcome
	open             map[ledger.TxID]bool
	glog             [][2]uint64
	blocks, executed int
}

func newHistory(executor execution.Executor, genesis *ledger.Genesis) *history {
	h := &history{
		executor: executor, accounts: map[ledger.Address]bool{}, objects: map[ledger.Address]bool{},
		receipts: map[ledger.TxID]ledger.Outcome{}, open: map[ledger.TxID]bool{}, glog: [][2]uint64{},
	}
	if genesis != nil {
		for address := range genesis.Accounts {
			h.accounts[address] = true
		}
		for address := range genesis.Objects {
			h.objects[address] = true
		}
	}
	return h
}

func (h *history) append(b *execution.Block) {
	h.blocks++
	for _, tx := range b.Txs {
		for i := range tx.Debits {
			h.accounts[tx.Debits[i].Account] = true
		}
		for i := range tx.Credits {
			h.accounts[tx.Credits[i].Account] = true
		}
		for i := range tx.Ops {
			h.objects[tx.Ops[i].Object] = true
		}
	}
	h.executor.Append(b)
}

func (h *history) drain() { h.note(execution.Drain(h.executor)) }

func (h *history) note(effects execution.Effects) {
	for _, receipt := range effects.Receipts {
		h.receipts[receipt.ID] = receipt.Outcome
		delete(h.open, receipt.ID)
	}
	h.executed += len(effects.Executed)
	for _, b := range effects.Executed {
		for _, tx := range b.Txs {
			if _, settled := h.receipts[tx.ID]; !settled && h.executor.Lookup(tx).Open {
				h.open[tx.ID] = true
			}
		}
	}
	for _, b := range effects.Ordered {
		h.glog = append(h.glog, [2]uint64{uint64(b.Instance), b.SN})
	}
}

func (h *history) result(name func(ledger.TxID) string) (*Result, error) {
	if open := h.executor.Totals().Open; open != len(h.open) {
		return nil, fmt.Errorf("the executor holds %d open transactions, but its receipts leave %d", open, len(h.open))
	}
	r := &Result{
		Receipts: map[string]ledger.Outcome{}, Pending: []string{}, Glog: h.glog,
		Balances: map[ledger.Address]string{}, Escrowed: map[ledger.Address]string{}, Objects: map[ledger.Address]ledger.Object{},
		Blocks: h.blocks, Unexecuted: h.blocks - h.executed,
	}
	for id, outcome := range h.receipts {
		r.Receipts[name(id)] = outcome
	}
	for id := range h.open {
		r.Pending = append(r.Pending, name(id))
	}
	slices.Sort(r.Pending)
	for address := range h.accounts {
		account := h.executor.Account(address)
		if !account.Balance.IsZero() {
			r.Balances[address] = account.Balance.Dec()
		}
		if !account.Escrowed.IsZero() {
			r.Escrowed[address] = account.Escrowed.Dec()
		}
	}
	for _, address := range h.objectAddresses() {
		if object := h.executor.Object(address); !object.Balance.IsZero() || len(object.Value) > 0 {
			r.Objects[address] = ledger.Object{Balance: object.Balance, Value: object.Value}
		}
	}
	return r, nil
}

// objectAddresses asks the executor too, if it can say: a contract may write to an object that no operation names.
func (h *history) objectAddresses() []ledger.Address {
	var addresses []ledger.Address
	if lister, ok := h.executor.(escrow.ObjectLister); ok {
		addresses = lister.TouchedObjects()
	}
	return slices.AppendSeq(addresses, maps.Keys(h.objects))
}
