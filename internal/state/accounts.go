package state

import (
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Account is an owned balance and its nonces.
type Account struct {
	Nonces    Nonces
	Balance   ledger.Amount // with every settled credit and refund
	Uncovered ledger.Amount // the part of Balance that its instance may not spend yet
	Escrowed  ledger.Amount // taken from Balance for open transactions
}

// AccountID is an account's index in its Accounts.
type AccountID uint32

// LockedTxs is how many transactions a task handles before it lets go of an Accounts,
// so that a query on the protocol thread waits for microseconds, not for a block.
const LockedTxs = 64

// Accounts is a set of accounts, and the recent users of their nonces.
// Callers hold the lock while a task can run elsewhere.
type Accounts struct {
	sync.Mutex
	genesis map[ledger.Address]ledger.Amount
	table   table[Account]
	recent  recent
	growth  *Growth
}

// NewAccounts returns accounts at their genesis balances that remember the users of about so many nonces.
func NewAccounts(genesis *ledger.Genesis, growth *Growth, remember int) *Accounts {
	return &Accounts{genesis: genesis.Accounts, recent: newRecent(remember), growth: growth}
}

// Len counts the accounts that have been touched.
func (a *Accounts) Len() int { return len(a.table.rows) }

// Find returns an account's id, if it has been touched.
func (a *Accounts) Find(address *ledger.Address) (AccountID, bool) {
	i, found := a.table.find(address)
	return AccountID(i), found
}

// Touch returns an account's id, and creates the account on first use. A copy of the address would cost more
// than the lookup: reading one that was just written waits for every earlier write to reach the cache.
func (a *Accounts) Touch(address *ledger.Address) AccountID {
	if i, found := a.table.find(address); found {
		return AccountID(i)
	}
	return AccountID(a.table.add(*address, Account{Balance: a.countRow(address)}))
}

// countRow notes that an address gets a row, and returns its balance in the genesis.
func (a *Accounts) countRow(address *ledger.Address) ledger.Amount {
	balance, inGenesis := a.genesis[*address]
	if !inGenesis {
		a.growth.created.Add(1)
	}
	return balance
}

// At returns an account. The pointer is valid until the next Touch.
func (a *Accounts) At(id AccountID) *Account { return &a.table.rows[id].value }

// Query returns an account's balance, escrow and next nonce.
func (a *Accounts) Query(address ledger.Address) (balance, escrowed ledger.Amount, nextNonce uint64) {
	id, found := a.Find(&address)
	if !found {
		return a.genesis[address], escrowed, 0
	}
	account := a.At(id)
	return account.Balance, account.Escrowed, account.Nonces.Next()
}

// UseNonce marks an unused nonce as used by a transaction, whose outcome is Pending if it stays open.
func (a *Accounts) UseNonce(id AccountID, nonce uint64, user *ledger.TxID, outcome ledger.Outcome) {
	if gaps := a.At(id).Nonces.Add(nonce); gaps != 0 {
		a.growth.gaps.Add(int64(gaps))
	}
	a.recent.add(id, nonce, user, outcome)
}

// RecordOutcome notes the outcome of the transaction that used a nonce.
func (a *Accounts) RecordOutcome(id AccountID, nonce uint64, user *ledger.TxID, outcome ledger.Outcome) {
	a.recent.update(id, nonce, user, outcome)
}

// Encode writes the touched accounts in address order.
func (a *Accounts) Encode(e *Encoder) {
	a.table.encode(e, func(account *Account, e *Encoder) {
		account.Nonces.encode(e)
		e.Amount(&account.Balance)
		e.Amount(&account.Uncovered)
		e.Amount(&account.Escrowed)
	})
}

// Decode reads what Encode wrote into new Accounts.
func (a *Accounts) Decode(d *Decoder) {
	a.table.decode(d, func(address ledger.Address) Account {
		nonces := decodeNonces(d)
		a.countRow(&address)
		a.growth.gaps.Add(int64(nonces.gaps()))
		return Account{Nonces: nonces, Balance: d.Amount(), Uncovered: d.Amount(), Escrowed: d.Amount()}
	})
}
