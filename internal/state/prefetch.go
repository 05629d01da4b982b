package state

import (
	"hash/maphash"
	"runtime"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Execution waits on memory far more than it computes, and its branches keep the processor from looking
// ahead. These loops only read, so their cache misses overlap, and the real work then finds its data near.

// LockFor takes the lock, to execute at most LockedTxs transactions. It reads them first,
// which also leaves the lock free for long enough that a waiting query gets it.
func (a *Accounts) LockFor(txs []*ledger.Tx) {
	var sink uint64
	var payers [LockedTxs]*ledger.Address
	n := 0
	for _, tx := range txs {
		sink += uint64(len(tx.Debits)) + uint64(tx.ID[31])
	}
	for _, tx := range txs {
		if len(tx.Debits) > 0 {
			payers[n], n = &tx.Debits[0].Account, n+1
			sink += tx.Debits[0].Nonce + tx.Debits[0].Amount[3]
		}
		if len(tx.Credits) > 0 {
			sink += tx.Credits[0].Amount[3]
		}
	}
	runtime.KeepAlive(sink)
	a.Lock()
	a.Prefetch(n, func(i int) *ledger.Address { return payers[i] })
}

// Prefetch reads the accounts at n addresses, where n is at most LockedTxs.
func (a *Accounts) Prefetch(n int, address func(int) *ledger.Address) {
	t := &a.table
	if len(t.rows) == 0 {
		return
	}
	var hashes [LockedTxs]uint64
	for i := range n {
		hashes[i] = maphash.Bytes(slotSeed, address(i)[:])
	}
	var sink uint64
	for _, hash := range hashes[:n] {
		likely := &t.rows[max(t.slots[hash&uint64(len(t.slots)-1)], 1)-1]
		sink += uint64(likely.address[0]) + likely.value.Balance[1] + likely.value.Uncovered[3]
	}
	runtime.KeepAlive(sink)
}
