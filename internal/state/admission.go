package state

import "github.com/orthrus-bft/orthrus/iss-base/ledger"

// Admission judges new and resent transactions against the live state, while tasks may run.
type Admission struct {
	Census
	NonceWindow uint64
	Restored    map[ledger.TxID]ledger.Outcome // the receipts of the snapshot that the executor began from
}

// Lookup returns a transaction's outcome or refusal, or Pending. An open one is Pending too.
//
// It refuses a used nonce only when it knows that another transaction used it:
// a client that is refused wrongly pays twice.
func (a *Admission) Lookup(tx *ledger.Tx) (outcome ledger.Outcome, open bool) {
	for i := range tx.Debits {
		debit := &tx.Debits[i]
		used, tooFar := a.AccountsOf(debit.Account).checkNonce(debit, a.NonceWindow)
		if used {
			return a.lookupUsed(tx)
		}
		if tooFar {
			outcome = ledger.NonceTooFar
		}
	}
	switch {
	case a.overfills(tx):
		return ledger.LedgerFull, false
	case a.NonceGaps() >= MaxNonceGaps && a.OpensGap(tx):
		return ledger.NonceTooFar, false
	}
	return outcome, false
}

// lookupUsed relies on this: a transaction with a verdict has used a nonce of at least one payer.
func (a *Admission) lookupUsed(tx *ledger.Tx) (outcome ledger.Outcome, open bool) {
	if outcome, found := a.Restored[tx.ID]; found {
		return outcome, false
	}
	outcome = ledger.OutcomeUnknown
	for i := range tx.Debits {
		debit := &tx.Debits[i]
		use, known := a.AccountsOf(debit.Account).userOf(debit)
		if known && use.user == tx.ID {
			return use.outcome, use.outcome == ledger.Pending
		}
		if known {
			outcome = ledger.NonceReused
		}
	}
	return outcome, false
}

func (a *Accounts) checkNonce(debit *ledger.Debit, window uint64) (used, tooFar bool) {
	a.Lock()
	defer a.Unlock()
	nonces := a.noncesOf(&debit.Account)
	if nonces.Has(debit.Nonce) {
		return true, false
	}
	return false, nonces.TooFar(debit.Nonce, window)
}

var noNonces Nonces

// noncesOf returns an account's nonces, to read under the lock.
func (a *Accounts) noncesOf(address *ledger.Address) *Nonces {
	if id, found := a.Find(address); found {
		return &a.At(id).Nonces
	}
	return &noNonces
}

func (a *Accounts) userOf(debit *ledger.Debit) (nonceUse, bool) {
	a.Lock()
	defer a.Unlock()
	if id, found := a.Find(&debit.Account); found {
		return a.recent.find(id, debit.Nonce)
	}
	return nonceUse{}, false
}
