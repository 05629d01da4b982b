package state

import (
	"slices"
	"sync/atomic"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// MaxNonceGaps is how many gaps the nonces of all accounts may have before admission refuses another.
const MaxNonceGaps = 1 << 20

// mostNamed is the most accounts and objects that one transaction names.
const mostNamed = ledger.MaxDebits + ledger.MaxCredits + ledger.MaxOps

// Growth counts what one ledger has added to its genesis. Tasks write it while the protocol thread reads.
type Growth struct {
	// Unbooked counts the credits that have settled and are not in their accounts yet. Each may create one.
	Unbooked atomic.Int64

	created atomic.Int64 // accounts and objects
	gaps    atomic.Int64
}

// Census measures a live ledger, while tasks may run. See execution.Census.
type Census struct {
	MaxAccounts int // 0 is no limit
	InGenesis   int
	Growth      *Growth
	AccountsOf  func(ledger.Address) *Accounts
	Objects     *Objects
	Book        func() // empties Growth.Unbooked
}

// Accounts counts accounts and objects. Far from MaxAccounts, it leaves out those of unbooked credits.
func (c *Census) Accounts() int {
	// Booking adds to created before it takes from Unbooked, so this order misses nothing.
	unbooked := int(c.Growth.Unbooked.Load())
	if unbooked > 0 && c.MaxAccounts > 0 && c.booked()+unbooked+mostNamed > c.MaxAccounts {
		c.Book()
	}
	return c.booked()
}

func (c *Census) booked() int { return c.InGenesis + int(c.Growth.created.Load()) }

// NewAccounts counts the accounts and objects that a transaction names, could create, and do not exist.
func (c *Census) NewAccounts(tx *ledger.Tx) int {
	unbooked := c.Growth.Unbooked.Load()
	accounts := c.missingAccounts(tx)
	if accounts > 0 && unbooked > 0 {
		c.Book()
		accounts = c.missingAccounts(tx)
	}
	return accounts + c.missingObjects(tx)
}

func (c *Census) missingAccounts(tx *ledger.Tx) int {
	missing := make([]ledger.Address, 0, 4)
	for i := range tx.Debits {
		if address := &tx.Debits[i].Account; !c.AccountsOf(*address).exists(address) {
			missing = append(missing, *address)
		}
	}
	for i := range tx.Credits {
		if credit := &tx.Credits[i]; !credit.Amount.IsZero() && !c.AccountsOf(credit.Account).exists(&credit.Account) {
			missing = append(missing, credit.Account)
		}
	}
	return distinct(missing)
}

func (c *Census) missingObjects(tx *ledger.Tx) int {
	missing := make([]ledger.Address, 0, 4)
	for i := range tx.Ops {
		if op := &tx.Ops[i]; op.Kind != ledger.OpExpect && !c.Objects.exists(&op.Object) {
			missing = append(missing, op.Object)
		}
	}
	return distinct(missing)
}

func distinct(addresses []ledger.Address) int {
	slices.SortFunc(addresses, ledger.Address.Compare)
	return len(slices.Compact(addresses))
}

// NonceGaps counts the gaps in the used nonces of all accounts.
func (c *Census) NonceGaps() int { return int(c.Growth.gaps.Load()) }

// OpensGap reports whether some debit's nonce is unused and touches no used one.
func (c *Census) OpensGap(tx *ledger.Tx) bool {
	for i := range tx.Debits {
		if debit := &tx.Debits[i]; c.AccountsOf(debit.Account).opensGap(debit) {
			return true
		}
	}
	return false
}

// overfills reports whether a transaction would take the ledger past MaxAccounts.
func (c *Census) overfills(tx *ledger.Tx) bool {
	if c.MaxAccounts == 0 || c.Accounts()+len(tx.Debits)+len(tx.Credits)+len(tx.Ops) <= c.MaxAccounts {
		return false
	}
	added := c.NewAccounts(tx)
	return added > 0 && c.Accounts()+added > c.MaxAccounts
}

func (a *Accounts) exists(address *ledger.Address) bool {
	if _, found := a.genesis[*address]; found {
		return true
	}
	a.Lock()
	defer a.Unlock()
	_, found := a.Find(address)
	return found
}

func (o *Objects) exists(address *ledger.Address) bool {
	if _, found := o.genesis[*address]; found {
		return true
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	_, found := o.table.find(address)
	return found
}

func (a *Accounts) opensGap(debit *ledger.Debit) bool {
	a.Lock()
	defer a.Unlock()
	nonces := a.noncesOf(&debit.Account)
	return !nonces.Has(debit.Nonce) && nonces.opensGap(debit.Nonce)
}
