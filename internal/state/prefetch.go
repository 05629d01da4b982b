package state

import (
	"runtime"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Execution waits on memory far more than it computes, and its branches keep the processor from looking
// ahead. These loops only read, so their cache misses overlap, and the real work then finds its data near.
// Each takes at most LockedTxs items.

func readTxs(txs []*ledger.Tx) {
	var sink uint64
	for _, tx := range txs {
		sink += uint64(len(tx.Debits)+len(tx.Ops)) + tx.ReplyTo + uint64(tx.ID[31])
	}
	for _, tx := range txs {
		if len(tx.Debits) > 0 {
			sink += uint64(tx.Debits[0].Account[0]) + tx.Debits[0].Amount[3]
		}
		if len(tx.Credits) > 0 {
			sink += uint64(tx.Credits[0].Account[0]) + tx.Credits[0].Amount[3]
		}
	}
	runtime.KeepAlive(sink)
}

// LockFor takes the lock, to execute transactions. It reads them first,
// which also leaves the lock free for long enough that a waiting query gets it.
func (a *Accounts) LockFor(txs []*ledger.Tx) {
	readTxs(txs)
	a.Lock()
	a.PrefetchNonces(len(txs), func(i int) *ledger.Debit { return firstDebit(txs[i]) })
}

var noDebit ledger.Debit

func firstDebit(tx *ledger.Tx) *ledger.Debit {
	if len(tx.Debits) == 0 {
		return &noDebit
	}
	return &tx.Debits[0]
}

// PrefetchNonces reads the accounts of n debits, and where the users of their nonces are remembered.
func (a *Accounts) PrefetchNonces(n int, debit func(int) *ledger.Debit) {
	var room [LockedTxs]uint32
	rows := a.table.likelyRows(room[:n], func(i int) *ledger.Address { return &debit(i).Account })
	a.readRows(rows)
	if a.recent.count == 0 {
		return
	}
	var heads [LockedTxs]*uint64
	for i, row := range rows {
		heads[i] = a.recent.head(AccountID(row), debit(i).Nonce)
	}
	var sink uint64
	for _, head := range heads[:len(rows)] {
		sink += *head
	}
	runtime.KeepAlive(sink)
}

// Prefetch reads the accounts at n addresses.
func (a *Accounts) Prefetch(n int, address func(int) *ledger.Address) {
	var room [LockedTxs]uint32
	a.readRows(a.table.likelyRows(room[:n], address))
}

func (a *Accounts) readRows(rows []uint32) {
	var sink uint64
	for _, i := range rows {
		likely := &a.table.rows[i]
		sink += uint64(likely.address[0]) + likely.value.Balance[2] + likely.value.Escrowed[3]
	}
	for _, i := range rows {
		if nonces := &a.table.rows[i].value.Nonces; len(nonces.pages) > 0 {
			sink += nonces.top().last
		}
	}
	runtime.KeepAlive(sink)
}

// Prefetch reads what Lookup will, for transactions whose payers may belong to several Accounts.
func (a *Admission) Prefetch(txs []*ledger.Tx) {
	readTxs(txs)
	var owners [LockedTxs]*Accounts
	for i, tx := range txs {
		owners[i] = a.AccountsOf(firstDebit(tx).Account)
	}
	var payers [LockedTxs]*ledger.Address
	for first := range txs {
		owner, n := owners[first], 0
		if owner == nil {
			continue
		}
		for i := first; i < len(txs); i++ {
			if owners[i] == owner {
				owners[i], payers[n], n = nil, &firstDebit(txs[i]).Account, n+1
			}
		}
		owner.Lock()
		owner.Prefetch(n, func(i int) *ledger.Address { return payers[i] })
		owner.Unlock()
	}
}

// Prefetch reads what Apply will. Only the applying task may call it.
func (o *Objects) Prefetch(txs []*ledger.Tx) {
	readTxs(txs)
	var ops [LockedTxs]*ledger.Op
	sink, n := 0, 0
	for _, tx := range txs {
		if len(tx.Ops) > 0 {
			ops[n], n = &tx.Ops[0], n+1
			sink += int(tx.Ops[0].Kind) + len(tx.Ops[0].Value) + len(tx.Ops[len(tx.Ops)-1].Value)
		}
	}
	for _, op := range ops[:n] {
		if len(op.Value) > 0 {
			sink += int(op.Value[0])
		}
	}
	var indexes [LockedTxs]uint32
	for _, i := range o.table.likelyRows(indexes[:n], func(i int) *ledger.Address { return &ops[i].Object }) {
		sink += int(o.table.rows[i].address[0]) + cap(o.table.rows[i].value.Allow)
	}
	runtime.KeepAlive(sink)
}

// likelyRows fills indexes with the row that each address would try first. An empty table gives none.
func (t *table[T]) likelyRows(indexes []uint32, address func(int) *ledger.Address) []uint32 {
	if len(t.rows) == 0 {
		return nil
	}
	var sink uint32
	for i := range indexes {
		indexes[i] = hashOf(address(i))
	}
	for _, hash := range indexes {
		sink += t.slots[hash&t.mask()]
	}
	runtime.KeepAlive(sink)
	for i, hash := range indexes {
		indexes[i] = max(t.slots[t.candidate(hash, hash)]&t.mask(), 1) - 1
	}
	return indexes
}
