package client

import (
	"context"
	"errors"
	"fmt"

	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// The errors that callers may test for with errors.Is. A refusal is a *ledger.Refusal, whose Outcome names the cause.
var (
	// ErrOutcomeUnknown says that a transaction may have settled, or may yet. It is safe to send the same
	// transaction again, and not safe to pay again with another.
	ErrOutcomeUnknown = errors.New("the outcome is unknown: the transaction may have settled")
	// ErrUnavailable says that too few replicas gave the same answer in time.
	ErrUnavailable = session.ErrUnavailable
	// ErrClosed says that Close was called.
	ErrClosed = session.ErrClosed
)

// Call is a transaction on its way.
type Call struct {
	done    chan struct{}
	outcome ledger.Outcome
	err     error
	senders int // guarded by the session's lock
}

// Submit sends a transaction and waits for its outcome.
//
// With a nil error it has settled: the outcome is ledger.Committed, or says why it aborted and moved nothing.
// Otherwise the error is a *ledger.Refusal or matches ErrOutcomeUnknown, unless the transaction was never sent.
// When ctx ends, the client stops resending it.
func (c *Client) Submit(ctx context.Context, tx *ledger.Tx) (ledger.Outcome, error) {
	call, err := c.Send(ctx, tx)
	if refusal, refused := errors.AsType[*ledger.Refusal](err); refused {
		return refusal.Outcome, err
	} else if err != nil {
		return ledger.Pending, err
	}
	outcome, err := call.Wait(ctx)
	if outcome == ledger.OutcomeUnknown {
		c.giveUp(tx.ID, call)
	}
	return outcome, err
}

// Send sends a transaction and does not wait for its outcome; it waits only while MaxPending are pending.
// A lone transaction leaves at once, and those sent close together share a request. After an error
// nothing was sent. Sending a transaction that is already pending returns the same Call.
func (c *Client) Send(ctx context.Context, tx *ledger.Tx) (*Call, error) {
	if err := c.check(tx); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case c.slots <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	call := &Call{done: make(chan struct{}), senders: 1}
	var err error
	c.session.Do(func(batch session.Batch[*Call]) {
		if pending := batch.Tag(tx.ID); pending != nil {
			call = *pending
			call.senders++
			<-c.slots
		} else if err = batch.Submit(tx, call); err != nil {
			call = nil
			<-c.slots
		}
	})
	return call, err
}

// Done is closed when the call has its outcome.
func (call *Call) Done() <-chan struct{} { return call.done }

// Wait waits for the outcome, which it returns as Submit does. When ctx ends, the call goes on and may be awaited again.
func (call *Call) Wait(ctx context.Context) (ledger.Outcome, error) {
	select {
	case <-call.done:
	case <-ctx.Done():
	}
	select {
	case <-call.done:
		return call.outcome, call.err
	default:
		return ledger.OutcomeUnknown, fmt.Errorf("%w (%w)", ErrOutcomeUnknown, ctx.Err())
	}
}

// check refuses what every replica would, and what they would answer under another id.
func (c *Client) check(tx *ledger.Tx) error {
	if tx == nil {
		return &ledger.Refusal{Outcome: ledger.Malformed, Detail: "the transaction is nil"}
	}
	if err := tx.Validate(); err != nil {
		return err
	}
	if ledger.IDOf(c.conns.Cluster.ID, tx.Raw) != tx.ID {
		return &ledger.Refusal{Outcome: ledger.BadSignature, Detail: "the transaction was not signed for this cluster"}
	}
	return nil
}

func (c *Client) done(_ *ledger.Tx, call *Call, outcome ledger.Outcome, detail string) {
	switch call.outcome = outcome; {
	case outcome.Refused():
		call.err = &ledger.Refusal{Outcome: outcome, Detail: detail}
	case outcome == ledger.OutcomeUnknown:
		call.err = fmt.Errorf("%w (its nonce is used, and the replicas no longer know by which transaction)", ErrOutcomeUnknown)
	case outcome == ledger.Pending:
		call.outcome, call.err = ledger.OutcomeUnknown, fmt.Errorf("%w (%w)", ErrOutcomeUnknown, ErrClosed)
	}
	close(call.done)
	<-c.slots
}

// giveUp stops following a transaction that nobody waits for any more.
func (c *Client) giveUp(id ledger.TxID, call *Call) {
	c.session.Do(func(batch session.Batch[*Call]) {
		if pending := batch.Tag(id); pending == nil || *pending != call {
			return
		}
		if call.senders--; call.senders == 0 {
			batch.Forget(id)
			<-c.slots
		}
	})
}
