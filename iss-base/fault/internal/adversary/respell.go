package adversary

import (
	"reflect"
	"slices"

	"github.com/orthrus-bft/orthrus/internal/respell"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// respelled returns a message that says the same, with other bytes for its transactions.
func (a *Adversary) respelled(m message.Message) message.Message {
	if len(TxsOf(m)) == 0 {
		return m
	}
	m = clone(m)
	txs := TxsOf(m)
	for i, tx := range txs {
		txs[i] = a.respelledTx(tx)
	}
	return m
}

func (a *Adversary) respelledTx(tx *ledger.Tx) *ledger.Tx {
	for range tries {
		raw := respell.Protobuf(a.Rand, tx.Raw)
		if parsed, err := ledger.Parse(a.Cluster, raw); err == nil && parsed.ID == tx.ID && slices.Equal(parsed.Witnesses, tx.Witnesses) {
			parsed.Raw = raw // what becomes of the spelling is up to the receiver's parser
			return parsed
		}
	}
	return tx
}

// otherTx returns what may take a transaction's place: another spelling, an old one, or one of its own.
func (a *Adversary) otherTx(tx *ledger.Tx) *ledger.Tx {
	switch a.IntN(3) {
	case 0:
		return a.respelledTx(tx)
	case 1:
		a.borrow(reflect.ValueOf(&tx).Elem(), "")
		return tx
	}
	return a.mint(a.Partition.Of(tx, nil))
}

// TxsOf returns the transactions that a message carries.
func TxsOf(m message.Message) []*ledger.Tx {
	switch m := m.(type) {
	case *message.Proposal:
		return m.Block.Txs
	case *message.Block:
		return m.Txs
	case *message.Forward:
		return m.Txs
	}
	return nil
}
