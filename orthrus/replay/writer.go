package replay

import (
	"encoding/json"
	"io"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Writer writes a log, a line in each call of the underlying Write.
type Writer struct {
	lines     *json.Encoder
	instances int
	err       error
}

// NewWriter writes the genesis line.
func NewWriter(w io.Writer, cfg execution.Config) *Writer {
	line := genesisLine{Format: Format, Instances: cfg.Instances, Accounts: map[ledger.Address]string{}}
	if genesis := cfg.Genesis; genesis != nil {
		for address, balance := range genesis.Accounts {
			line.Accounts[address] = balance.Dec()
		}
		line.Objects, line.Assign = genesis.Objects, map[ledger.Address]int{}
		assigner := genesis.Assigner(cfg.Instances)
		for address := range genesis.Assign {
			line.Assign[address] = assigner.Assign(address)
		}
	}
	log := &Writer{lines: json.NewEncoder(w), instances: cfg.Instances}
	log.err = log.lines.Encode(line)
	return log
}

// Write adds a block. After an error it does nothing; see Err.
func (w *Writer) Write(b *execution.Block) {
	if w.err != nil {
		return
	}
	line := blockLine{Instance: &b.Instance, SN: &b.SN, Rank: &b.Rank, State: make([]uint64, w.instances)}
	copy(line.State, b.State)
	for _, tx := range b.Txs {
		line.Txs = append(line.Txs, newTxJSON(tx))
	}
	w.err = w.lines.Encode(line)
}

// Err returns the first error in writing the log.
func (w *Writer) Err() error { return errors.Wrap(w.err, "write the log") }
