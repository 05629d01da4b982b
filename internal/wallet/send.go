package wallet

import (
	"context"
	"crypto/ed25519"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// noncePause is the wait for earlier nonces to settle, when a transaction's lies beyond the replicas' window.
const noncePause = 100 * time.Millisecond

// Result is what became of a transaction. With the outcome ledger.Pending or ledger.LedgerFull, it may yet settle.
type Result struct {
	Entry
	// Cause says why it has not settled.
	Cause error
	// Unrecorded says why the journal still lists it as pending, although it has its outcome.
	Unrecorded error
}

// LostItsNonce reports whether another transaction took a nonce, so that this one can never commit.
func (r Result) LostItsNonce() bool {
	return r.Outcome == ledger.NonceReused || r.Outcome == ledger.NonceUsed
}

func (w Wallet) dial(ctx context.Context) (*client.Client, error) {
	return client.Dial(ctx, w.Folder.Cluster, client.Options{RetryBusy: true})
}

// Send gives a draft its nonces, signs it with the key of each debit, and waits for its outcome until ctx ends.
// After an error, nothing that it signed can ever move money.
func (w Wallet) Send(ctx context.Context, draft ledger.Draft, keys []ed25519.PrivateKey) (Result, error) {
	c, err := w.dial(ctx)
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = c.Close() }()
	draft.Debits, draft.ReplyTo = slices.Clone(draft.Debits), c.ReplyTo()
	for {
		for i := range draft.Debits {
			account, err := c.Account(ctx, draft.Debits[i].Account)
			if err != nil {
				return Result{}, errors.Wrap(err, "cannot read a payer's nonce")
			}
			draft.Debits[i].Nonce = account.NextNonce
		}
		entry, err := w.sign(ctx, draft, keys)
		if err != nil {
			return Result{}, err
		}
		// If another holder of a key took the nonce, this transaction can never commit, so a new one is safe.
		if result := w.follow(ctx, c, entry); !result.LostItsNonce() {
			return result, nil
		}
	}
}

// Resend asks for the outcomes of entries by sending them again, in their order. It signs nothing.
// The journal answers for those that have settled or were refused for good.
func (w Wallet) Resend(ctx context.Context, entries []Entry) []Result {
	open := func(e Entry) bool { return e.awaited() || e.Outcome == ledger.OutcomeUnknown }
	var c *client.Client
	var unreachable error
	if slices.ContainsFunc(entries, open) {
		if c, unreachable = w.dial(ctx); unreachable == nil {
			defer func() { _ = c.Close() }()
		}
	}
	results := make([]Result, len(entries))
	for i, e := range entries {
		if e.awaited() {
			e.Outcome = ledger.Pending
		}
		switch {
		case !open(e):
			results[i] = Result{Entry: e}
		case unreachable != nil:
			results[i] = Result{Entry: e, Cause: unreachable}
		default:
			results[i] = w.follow(ctx, c, e)
		}
	}
	return results
}

func (w Wallet) follow(ctx context.Context, c *client.Client, e Entry) Result {
	outcome, err := c.Submit(ctx, e.Tx)
	for outcome == ledger.NonceTooFar && session.Sleep(ctx, noncePause) {
		outcome, err = c.Submit(ctx, e.Tx)
	}
	result := Result{Entry: e, Cause: err}
	timedOut := outcome == ledger.OutcomeUnknown && ctx.Err() != nil
	// What one replica finds too far or has no room for, another may have admitted.
	if timedOut || outcome == ledger.Pending || outcome == ledger.NonceTooFar || outcome == ledger.Busy {
		return result
	}
	if known, err := w.read(e.Tx.ID.String()); err == nil && known.Outcome.Settled() {
		return Result{Entry: known} // another process got the receipt, which the replicas may since have forgotten
	}
	result.Outcome = outcome
	if outcome == ledger.LedgerFull {
		result.Unrecorded = w.shelve(ctx, result.Entry)
		return result
	}
	result.Unrecorded = w.finish(result.Entry)
	if outcome.Settled() {
		spread(ctx, w.Folder.Cluster, e.Tx)
	}
	return result
}
