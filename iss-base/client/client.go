// Package client submits transactions to a cluster and reads its state. It believes only what f+1 replicas
// say, follows leaders as they change, resends and reconnects. A dead or slow replica does not hold it up.
//
//	c, err := client.Dial(ctx, description, client.Options{})
//	...
//	defer c.Close()
//	outcome, err := c.Submit(ctx, c.Sign(draft, key))
package client

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"

	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// DefaultMaxPending is the default of Options.MaxPending.
const DefaultMaxPending = 1 << 14

// Options tunes a client. The zero value is ready to use.
type Options struct {
	// MaxPending bounds the transactions that await an outcome. Beyond it, Send waits.
	MaxPending int
	// RetryBusy keeps trying a transaction that the cluster has no room for. Otherwise it is refused as ledger.Busy.
	RetryBusy bool
}

// Client is a connection to a cluster. It is safe for concurrent use.
type Client struct {
	conns   *session.Conns
	session *session.Session[*Call]
	replyTo uint64
	slots   chan struct{} // one for each pending transaction
}

// Dial connects to a cluster. It returns once f+1 replicas have answered; the others may come later.
// If ctx has no deadline, it gives up after 10 s. Once Dial has returned, ctx has no effect.
func Dial(ctx context.Context, description cluster.Description, options Options) (*Client, error) {
	if options.MaxPending < 0 {
		return nil, fmt.Errorf("MaxPending is %d: it must not be negative", options.MaxPending)
	}
	conns, err := session.Connect(description)
	if err != nil {
		return nil, err
	}
	partition, err := conns.Partition(ctx)
	if err != nil {
		conns.Close()
		return nil, fmt.Errorf("cannot reach the cluster: %w", err)
	}
	limit := cmp.Or(options.MaxPending, DefaultMaxPending)
	c := &Client{conns: conns, replyTo: rand.Uint64() | 1, slots: make(chan struct{}, limit)}
	c.session = session.Open(conns, session.Config[*Call]{
		Partition: partition,
		ReplyTo:   c.replyTo,
		Limit:     limit,
		RetryBusy: options.RetryBusy,
		Done:      c.done,
	})
	return c, nil
}

// Close disconnects. Calls that are pending end with ErrOutcomeUnknown and ErrClosed.
func (c *Client) Close() error {
	c.session.Close()
	c.conns.Close()
	return nil
}

// ReplyTo is the tag that this client watches. Put it in a draft that co-payers sign elsewhere.
func (c *Client) ReplyTo() uint64 { return c.replyTo }

// Sign signs a draft for this cluster with the key of each debit, in order. A draft with no ReplyTo gets this
// client's. The tag is part of the id, so to retry a transaction keep it and send it again: do not sign it anew.
func (c *Client) Sign(draft ledger.Draft, keys ...ed25519.PrivateKey) *ledger.Tx {
	draft.ReplyTo = cmp.Or(draft.ReplyTo, c.replyTo)
	return ledger.Sign(c.conns.Cluster.ID, draft, keys...)
}
