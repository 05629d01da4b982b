package ledger

import (
	"errors"
	"fmt"
)

// Outcome is a replica's answer about a transaction.
type Outcome uint8

// The outcomes. Their numbers are part of the wire format and of stored files.
const (
	Pending Outcome = iota // no answer yet

	Committed         // settled: all of it took effect
	InsufficientFunds // settled: a debit did not fit its spendable balance
	NonceUsed         // settled: a co-payer spent the nonce elsewhere
	ContractFailed    // settled: an operation failed

	BadSignature // refused: a witness is wrong, or its key does not own the account
	Malformed    // refused: not a well-formed transaction
	Unbalanced   // refused: what goes in differs from what comes out
	TooLarge     // refused: over a limit
	NonceReused  // refused: another transaction used the nonce
	NonceTooFar  // refused: the nonce is too far from the account's used ones
	Busy         // refused: no room now; send it again later

	// OutcomeUnknown means that a nonce is used and the replica no longer knows by which
	// transaction. This one may have settled, so it is not safe to pay again.
	OutcomeUnknown

	LedgerFull // refused: it would create an account or a shared object past max_accounts
)

var outcomeNames = [...]string{
	"pending", "committed", "insufficient-funds", "nonce-used", "contract-failed", "bad-signature",
	"malformed", "unbalanced", "too-large", "nonce-reused", "nonce-too-far", "busy", "outcome-unknown",
	"ledger-full",
}

// Settled reports whether the ledger has given its final word: committed or aborted.
func (o Outcome) Settled() bool { return o >= Committed && o <= ContractFailed }

// Aborted reports whether the transaction settled and moved nothing.
func (o Outcome) Aborted() bool { return o.Settled() && o != Committed }

// Refused reports whether a replica declined to admit the transaction.
func (o Outcome) Refused() bool { return o >= BadSignature && o <= Busy || o == LedgerFull }

// String returns the outcome's name, such as "insufficient-funds".
func (o Outcome) String() string {
	if int(o) >= len(outcomeNames) {
		return fmt.Sprintf("outcome(%d)", uint8(o))
	}
	return outcomeNames[o]
}

// MarshalText implements encoding.TextMarshaler.
func (o Outcome) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (o *Outcome) UnmarshalText(text []byte) error {
	for i, name := range outcomeNames {
		if name == string(text) {
			*o = Outcome(i)
			return nil
		}
	}
	return fmt.Errorf("unknown outcome %.40q", text)
}

// Receipt tells a client what became of a transaction. It also carries refusals.
type Receipt struct {
	ID      TxID
	ReplyTo uint64
	Outcome Outcome
}

// Refusal is the error that says why a transaction is not admitted.
type Refusal struct {
	Outcome Outcome
	Detail  string
}

// Error implements error.
func (r *Refusal) Error() string {
	if r.Detail == "" {
		return r.Outcome.String()
	}
	return r.Outcome.String() + ": " + r.Detail
}

// OutcomeOf returns the outcome of the Refusal in err, or Malformed if it holds none.
func OutcomeOf(err error) Outcome {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Outcome
	}
	return Malformed
}

func refuse(outcome Outcome, format string, args ...any) error {
	return &Refusal{Outcome: outcome, Detail: fmt.Sprintf(format, args...)}
}
