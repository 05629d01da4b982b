// Client starts a cluster of four replicas in this process, on loopback, and uses it through the Go client:
// one payment, many at once, a contract, an abort and a refusal.
//
//	go run ./examples/client
package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	alice, bob := newAccount(), newAccount()
	description, stop, err := startCluster(&ledger.Genesis{
		Accounts: map[ledger.Address]ledger.Amount{alice.address: ledger.NewAmount(1000)},
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stop()) }()

	// For a cluster that runs elsewhere, read its description with cluster.Load.
	c, err := client.Dial(ctx, description, client.Options{RetryBusy: true})
	if err != nil {
		return err
	}
	defer func() { _ = c.Close() }()

	// Submit waits for f+1 matching receipts.
	outcome, err := c.Submit(ctx, c.Sign(alice.pay(bob, 100), alice.key))
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "alice pays bob 100:", outcome)

	// Send does not wait, so many transactions can be on their way.
	var calls []*client.Call
	for range 50 {
		call, err := c.Send(ctx, c.Sign(alice.pay(bob, 2), alice.key))
		if err != nil {
			return err
		}
		calls = append(calls, call)
	}
	outcomes := map[ledger.Outcome]int{}
	for _, call := range calls {
		if outcome, err = call.Wait(ctx); err != nil {
			return err
		}
		outcomes[outcome]++
	}
	fmt.Fprintln(out, "50 payments of 2:", outcomes)

	// An operation on a shared object makes a contract transaction.
	noticeBoard := ledger.Address{1}
	notice := ledger.Draft{Debits: bob.debit(0), Ops: []ledger.Op{{Object: noticeBoard, Kind: ledger.OpSet, Value: []byte("thanks")}}}
	if outcome, err = c.Submit(ctx, c.Sign(notice, bob.key)); err != nil {
		return err
	}
	object, err := c.Object(ctx, noticeBoard)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "bob posts a notice: %v, %q\n", outcome, object.Value)

	// An abort is an outcome, not an error: the ledger has decided, and nothing moved.
	if outcome, err = c.Submit(ctx, c.Sign(alice.pay(bob, 5000), alice.key)); err != nil {
		return err
	}
	fmt.Fprintln(out, "alice pays bob 5000:", outcome)

	// A refusal is an error that names its cause. After client.ErrOutcomeUnknown, send the same transaction again.
	_, err = c.Submit(ctx, c.Sign(alice.pay(bob, 1), bob.key))
	refusal, refused := errors.AsType[*ledger.Refusal](err)
	if !refused {
		return errors.Join(errors.New("a forged payment was not refused"), err)
	}
	fmt.Fprintln(out, "bob signs for alice:", refusal.Outcome)

	state, err := c.Account(ctx, bob.address)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "bob has", state.Balance.Dec())
	return nil
}

// account is a key and the next nonce to use with it. Client.Account tells where an older account's nonces stand.
type account struct {
	key     ed25519.PrivateKey
	address ledger.Address
	nonce   uint64
}

func newAccount() *account {
	public, private, _ := ed25519.GenerateKey(nil) // the system's source of randomness never fails
	return &account{key: private, address: ledger.AddressOf(public)}
}

func (a *account) debit(amount uint64) []ledger.Debit {
	a.nonce++
	return []ledger.Debit{{Account: a.address, Nonce: a.nonce - 1, Amount: ledger.NewAmount(amount)}}
}

func (a *account) pay(to *account, amount uint64) ledger.Draft {
	return ledger.Draft{Debits: a.debit(amount), Credits: []ledger.Credit{{Account: to.address, Amount: ledger.NewAmount(amount)}}}
}
