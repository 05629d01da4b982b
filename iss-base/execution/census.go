package execution

import (
	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// MaxNonceGaps is how many gaps the used nonces of all accounts may have before Lookup refuses to open another.
const MaxNonceGaps = state.MaxNonceGaps

// Census is what an Executor may also implement, so that a replica can bound what clients and leaders add to
// the ledger. Its methods are called on the protocol thread, possibly while tasks run. No verdict depends on them.
type Census interface {
	// Accounts counts the accounts and shared objects: the genesis's, and those created since. It is exact from
	// one transaction below Config.MaxAccounts on. Further below, it may leave out the newest payees.
	Accounts() int
	// NewAccounts counts the accounts and objects that do not exist yet and that a transaction could create:
	// those of its debits, of its credits above zero, and of its operations other than OpExpect.
	NewAccounts(*ledger.Tx) int
	// NonceGaps counts the gaps in the used nonces of all accounts.
	NonceGaps() int
	// OpensGap reports whether some debit's nonce is unused and touches no used one.
	OpensGap(*ledger.Tx) bool
	// Owed sums the OwedUnits of the open transactions that opener opened and that lack debtor's verdict.
	// An instance opens a transaction by a verdict whose block has no other verdict of it in its cut, so several
	// may open one. A snapshot does not say who did: after Restore, one with several verdicts counts for none.
	Owed(opener, debtor int) int
}

// OwedUnits is what a transaction weighs while a leg of it is owed: 1, and 1 more for each full KiB.
func OwedUnits(tx *ledger.Tx) int { return 1 + len(tx.Raw)/1024 }
