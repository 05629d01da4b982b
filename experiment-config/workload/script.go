package workload

import (
	"encoding/binary"
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A name is what a trace calls an account or an object: an Ethereum address, or a number in the same 20 bytes.
type name = [20]byte

func numbered(n uint64) (id name) {
	binary.BigEndian.PutUint64(id[len(id)-8:], n)
	return id
}

// A roster numbers names in the order of their first appearance.
type roster struct {
	names []name
	index map[name]uint32
}

func (r *roster) add(id name) uint32 {
	i, known := r.index[id]
	if !known {
		if r.index == nil {
			r.index = map[name]uint32{}
		}
		i = uint32(len(r.names))
		r.index[id] = i
		r.names = append(r.names, id)
	}
	return i
}

type transferKind uint8

const (
	pay      transferKind = iota // from an account to an account
	call                         // from an account to an object, which it also sets
	withdraw                     // from an object to an account
)

// A transfer is one movement of money. It takes 24 bytes, since a trace has millions.
type transfer struct {
	amount   uint64 // or, if wide, an index into script.wide
	from, to uint32
	ordinal  uint32 // how many earlier transactions of the pass its payer signs
	kind     transferKind
	wide     bool
}

// A script is one pass of a workload. A transaction is a run of transfers of one kind that share a source or a target.
type script struct {
	accounts, objects roster
	transfers         []transfer
	ends              []uint32 // where each transaction's transfers end
	wide              []ledger.Amount
	original          int // how many transactions are the workload's own; the rest reset the balances
	generated         bool
	callers           [][]uint32 // for each object that takes deposits, the accounts that call it
}

func (s *script) len() int { return len(s.ends) }

func (s *script) transaction(i int) []transfer {
	if i == 0 {
		return s.transfers[:s.ends[0]]
	}
	return s.transfers[s.ends[i-1]:s.ends[i]]
}

// add extends the transaction that the next call of end completes.
func (s *script) add(kind transferKind, from, to uint32, amount *ledger.Amount) {
	t := transfer{kind: kind, from: from, to: to, amount: amount.Uint64()}
	if !amount.IsUint64() {
		t.wide, t.amount = true, uint64(len(s.wide))
		s.wide = append(s.wide, *amount)
	}
	s.transfers = append(s.transfers, t)
}

func (s *script) end() { s.ends = append(s.ends, uint32(len(s.transfers))) }

func (s *script) amount(t *transfer) ledger.Amount {
	if t.wide {
		return s.wide[t.amount]
	}
	return ledger.Amount{t.amount}
}

// payer returns the account that signs for t. Any caller of an object may withdraw from it, so the first does.
func (s *script) payer(t *transfer) uint32 {
	if t.kind == withdraw {
		return s.callers[t.from][0]
	}
	return t.from
}

// eachDebit visits, for each payer of the transactions from first up to end, the transfer that opens its debit.
func (s *script) eachDebit(first, end int, visit func(payer uint32, t *transfer)) {
	for i := first; i < end; i++ {
		tx := s.transaction(i)
		for j := range tx {
			if j == 0 || tx[j].from != tx[j-1].from {
				visit(s.payer(&tx[j]), &tx[j])
			}
		}
	}
}

// debitCounts returns how many of the transactions from first up to end each account signs.
func (s *script) debitCounts(first, end int) []uint32 {
	counts := make([]uint32, len(s.accounts.names))
	s.eachDebit(first, end, func(payer uint32, _ *transfer) { counts[payer]++ })
	return counts
}

// numberDebits gives each debit its nonce in the first pass, and returns how many nonces each account uses in a pass.
func (s *script) numberDebits() []uint32 {
	counts := make([]uint32, len(s.accounts.names))
	s.eachDebit(0, s.len(), func(payer uint32, t *transfer) {
		t.ordinal = counts[payer]
		counts[payer]++
	})
	return counts
}

func (s *script) checkLimits() error {
	switch {
	case s.len() > MaxTransactions:
		return fmt.Errorf("more than the limit of %d transactions; use a shorter range of blocks", MaxTransactions)
	case len(s.accounts.names) > MaxAccounts:
		return fmt.Errorf("more than the limit of %d accounts", MaxAccounts)
	case len(s.objects.names) > MaxAccounts:
		return fmt.Errorf("more than the limit of %d contracts", MaxAccounts)
	}
	return nil
}
