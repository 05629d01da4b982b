package client_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func soon(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func TestOutcomesAndErrors(t *testing.T) {
	for _, want := range []ledger.Outcome{
		ledger.Committed, ledger.InsufficientFunds, ledger.NonceReused, ledger.NonceTooFar, ledger.Busy, ledger.OutcomeUnknown,
		ledger.LedgerFull,
	} {
		t.Run(want.String(), func(t *testing.T) {
			f := newFakeCluster(t, want)
			c := f.dial(client.Options{})
			got, err := c.Submit(f.ctx, c.Sign(f.payment(), payerKey))
			refusal, refused := errors.AsType[*ledger.Refusal](err)
			if got != want || want.Settled() != (err == nil) || want.Refused() != refused ||
				errors.Is(err, client.ErrOutcomeUnknown) != (want == ledger.OutcomeUnknown) || f.ctx.Err() != nil {
				t.Fatalf("got %v, %v", got, err)
			}
			if refused && (refusal.Outcome != want || refusal.Detail != "the cause") {
				t.Fatalf("the refusal is %q", refusal)
			}
		})
	}
}

func TestRefusesLocallyWhatNoReplicaWouldTake(t *testing.T) {
	f := newFakeCluster(t, ledger.Committed)
	c := f.dial(client.Options{})
	unbalanced, huge := f.payment(), f.payment()
	unbalanced.Credits, huge.Payload = nil, make([]byte, 5<<20)
	for want, tx := range map[ledger.Outcome]*ledger.Tx{
		ledger.Malformed:    nil,
		ledger.Unbalanced:   c.Sign(unbalanced, payerKey),
		ledger.TooLarge:     c.Sign(huge, payerKey),
		ledger.BadSignature: ledger.Sign(ledger.ClusterID{1}, f.payment(), payerKey),
	} {
		if got, err := c.Submit(f.ctx, tx); got != want || err == nil {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
}

func TestOneReceiptIsNotEnough(t *testing.T) {
	f := newFakeCluster(t, ledger.Pending)
	f.script(func(r *fakeReplica) { r.answer = always(ledger.Committed) }, 0)
	c := f.dial(client.Options{MaxPending: 1})
	for range 2 { // the first gives its place back
		_, err := c.Submit(soon(t), c.Sign(f.payment(), payerKey))
		if !errors.Is(err, client.ErrOutcomeUnknown) || !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
	}
}

func TestRetryBusy(t *testing.T) {
	f := newFakeCluster(t, ledger.Committed)
	tries := 0
	f.script(func(r *fakeReplica) { r.answer = always(ledger.Pending) }, 1, 2)
	f.script(func(r *fakeReplica) {
		r.answer = func() ledger.Outcome {
			if tries++; tries < 3 {
				return ledger.Busy
			}
			return ledger.Committed
		}
	}, 0)
	c := f.dial(client.Options{RetryBusy: true})
	if outcome, err := c.Submit(f.ctx, c.Sign(f.payment(), payerKey)); outcome != ledger.Committed {
		t.Fatal(outcome, err)
	}
}

func TestAStuckReplicaBlocksNothing(t *testing.T) {
	f := newFakeCluster(t, ledger.Pending)
	f.script(func(r *fakeReplica) { r.stuck = true }, 0, 3)
	c := f.dial(client.Options{RetryBusy: true})
	var calls []*client.Call
	for range 400 { // more bytes than a link queues
		draft := f.payment()
		draft.Payload = make([]byte, 100<<10)
		call, err := c.Send(f.ctx, c.Sign(draft, payerKey))
		if err != nil {
			t.Fatal(err)
		}
		calls = append(calls, call)
	}
	if _, err := c.Account(f.ctx, ledger.Address{}); err != nil {
		t.Fatal(err)
	}
	_ = c.Close()
	for _, call := range calls {
		if _, err := call.Wait(f.ctx); !errors.Is(err, client.ErrClosed) || !errors.Is(err, client.ErrOutcomeUnknown) {
			t.Fatalf("after Close: %v", err)
		}
	}
	if _, err := c.Send(f.ctx, c.Sign(f.payment(), payerKey)); !errors.Is(err, client.ErrClosed) {
		t.Fatalf("Send after Close: %v", err)
	}
}

func TestAReplicaThatComesBackGetsWhatIsPending(t *testing.T) {
	f := newFakeCluster(t, ledger.Committed)
	f.script(func(r *fakeReplica) { r.answer = always(ledger.Pending) }, 1, 2)
	f.replicas[3].server.Stop()
	c := f.dial(client.Options{MaxPending: 2})
	tx := c.Sign(f.payment(), payerKey)
	call, err := c.Send(f.ctx, tx)
	if again, _ := c.Send(f.ctx, tx); err != nil || again != call {
		t.Fatalf("two calls for one transaction, or %v", err)
	}
	if outcome, _ := call.Wait(soon(t)); outcome != ledger.OutcomeUnknown {
		t.Fatalf("%v on one receipt", outcome)
	}
	f.start(3)
	if outcome, err := call.Wait(f.ctx); outcome != ledger.Committed {
		t.Fatal(outcome, err)
	}
}

func TestWatchesAnyNumberOfForeignTags(t *testing.T) {
	f := newFakeCluster(t, ledger.Committed)
	c := f.dial(client.Options{})
	for tag := range uint64(600) {
		draft := f.payment()
		draft.ReplyTo = tag
		if outcome, err := c.Submit(f.ctx, ledger.Sign(f.description.ID, draft, payerKey)); outcome != ledger.Committed {
			t.Fatal(tag, outcome, err)
		}
	}
}

func TestQueriesNeedAgreement(t *testing.T) {
	f := newFakeCluster(t, ledger.Pending)
	c := f.dial(client.Options{})
	f.script(func(r *fakeReplica) { r.balance = byte(10 + r.identity.Replica) }, 0, 1, 2, 3)
	if account, err := c.Account(soon(t), ledger.Address{}); !errors.Is(err, client.ErrUnavailable) {
		t.Fatalf("four different answers gave %v, %v", account, err)
	}
	f.script(func(r *fakeReplica) { r.balance = 12 }, 1)
	f.replicas[3].server.Stop()
	if account, err := c.Account(f.ctx, ledger.Address{}); err != nil || account.Balance != ledger.NewAmount(12) {
		t.Fatalf("got %v, %v", account, err)
	}
}

func TestProbeNeedsNoQuorum(t *testing.T) {
	f := newFakeCluster(t, ledger.Pending)
	for _, r := range f.replicas[1:] {
		r.server.Stop()
	}
	statuses, err := client.Probe(f.ctx, f.description)
	if err != nil || statuses[0].Settled != 7 || statuses[0].Lanes[0].Leader != -1 || statuses[1].Err == nil {
		t.Fatalf("got %+v, %v", statuses, err)
	}
}

func TestDialTrustsOnlyTheClustersKeys(t *testing.T) {
	f := newFakeCluster(t, ledger.Committed)
	other, _ := cluster.Derive("another", f.description.Settings, nil)
	for id, member := range f.description.Replicas {
		other.Replicas[id].PeerAddress, other.Replicas[id].ClientAddress = member.PeerAddress, member.ClientAddress
	}
	ctx, cancel := context.WithTimeout(f.ctx, 2*time.Second)
	defer cancel()
	if _, err := client.Dial(ctx, other, client.Options{}); !errors.Is(err, client.ErrUnavailable) || !strings.Contains(err.Error(), "certificate") {
		t.Fatalf("got %v", err)
	}
}
