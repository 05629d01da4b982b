package cli

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const openingBalance = 1_000_000

// spender sends transactions one after another from two accounts of its own. It never repeats one that was
// confirmed, so one that the cluster loses, or settles twice, shows in the final balances.
type spender struct {
	names    [2]string
	accounts [2]ledger.Address
	keys     [2]ed25519.PrivateKey
	nonces   [2]uint64 // and, as each debit is of 1, what the accounts have spent
	deposits uint64

	unconfirmed, last *ledger.Tx
}

// next is in turn a payment, a payment of two payers, and a contract transaction of two payers.
func (s *spender) next(c *client.Client, sink, pot ledger.Address) *ledger.Tx {
	kind := s.nonces[0] % 3
	payers := min(2, 1+kind)
	var draft ledger.Draft
	for i := range payers {
		draft.Debits = append(draft.Debits, ledger.Debit{Account: s.accounts[i], Nonce: s.nonces[i], Amount: ledger.NewAmount(1)})
		s.nonces[i]++
	}
	if kind == 2 {
		draft.Ops = []ledger.Op{{Object: pot, Kind: ledger.OpDeposit, Amount: ledger.NewAmount(payers)}}
		s.deposits += payers
	} else {
		draft.Credits = []ledger.Credit{{Account: sink, Amount: ledger.NewAmount(payers)}}
	}
	return c.Sign(draft, s.keys[:payers]...)
}

// confirm sends the transaction in hand until it has a receipt or ctx ends.
func (s *spender) confirm(ctx context.Context, t *testing.T, c *client.Client) bool {
	outcome, err := c.Submit(ctx, s.unconfirmed)
	if outcome == ledger.Committed {
		s.last, s.unconfirmed = s.unconfirmed, nil
	} else if ctx.Err() == nil {
		t.Errorf("%s, nonce %d: %s: %v", s.names[0], s.unconfirmed.Debits[0].Nonce, outcome, err)
	}
	return outcome == ledger.Committed
}

func TestKillingAllReplicasUnderLoadLosesNothingAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	rounds := 20
	if testing.Short() {
		rounds = 3
	}
	// Short epochs put checkpoints, and the pruning after them, among the moments of death.
	flags := "--account sink --object pot --set epoch_length=8 --set view_change_timeout=1s"
	spenders := make([]spender, 12)
	for i := range spenders {
		spenders[i].names = [2]string{fmt.Sprint("a", i), fmt.Sprint("b", i)}
		flags += fmt.Sprintf(" --account a%d=%d --account b%[1]d=%[2]d", i, openingBalance)
	}
	c := initCluster(t, flags)
	folder, names := c.folder()
	for i := range spenders {
		for j, name := range spenders[i].names {
			key, err := folder.Key(names, names.Accounts[name])
			c.check(err)
			spenders[i].accounts[j], spenders[i].keys[j] = names.Accounts[name], key
		}
	}
	// life starts all replicas, and kills them once until has returned, wherever the spenders are by then.
	life := func(spend func(context.Context, *client.Client, *spender), until func(spending *sync.WaitGroup)) {
		c.start(0, 1, 2, 3)
		ctx, cancel := context.WithTimeout(t.Context(), clusterPatience)
		var spending sync.WaitGroup
		defer spending.Wait()
		defer cancel()
		connection, err := client.Dial(ctx, folder.Cluster, client.Options{RetryBusy: true})
		c.check(err)
		context.AfterFunc(ctx, func() { _ = connection.Close() })
		for i := range spenders {
			spending.Go(func() { spend(ctx, connection, &spenders[i]) })
		}
		until(&spending)
		c.signal(syscall.SIGKILL, 0, 1, 2, 3)
	}

	var confirmed atomic.Int64
	random := rand.New(rand.NewPCG(7, 7))
	for round := range rounds {
		goal := confirmed.Load() + 30 + random.Int64N(60)
		life(func(ctx context.Context, connection *client.Client, s *spender) {
			// The bound keeps every receipt that is still wanted among those that a snapshot holds.
			for confirmed.Load() < goal+200 {
				if s.unconfirmed == nil {
					s.unconfirmed = s.next(connection, names.Accounts["sink"], names.Objects["pot"])
				}
				if !s.confirm(ctx, t, connection) {
					return
				}
				confirmed.Add(1)
			}
		}, func(*sync.WaitGroup) {
			for began := time.Now(); confirmed.Load() < goal; time.Sleep(time.Millisecond) {
				if time.Since(began) > clusterPatience {
					t.Fatalf("no progress after %d kills", round)
				}
			}
		})
	}

	life(func(ctx context.Context, connection *client.Client, s *spender) {
		// Whether or not it has settled, the latest transaction gets its receipt.
		if s.unconfirmed = cmp.Or(s.unconfirmed, s.last); !s.confirm(ctx, t, connection) {
			t.Errorf("the last transaction of %s has no receipt", s.names[0])
		}
	}, func(spending *sync.WaitGroup) {
		spending.Wait()
		want, deposits := map[string]uint64{}, uint64(0)
		for _, s := range spenders {
			want[s.names[0]], want[s.names[1]] = openingBalance-s.nonces[0], openingBalance-s.nonces[1]
			want["sink"] += s.nonces[0] + s.nonces[1] - s.deposits
			deposits += s.deposits
		}
		c.everywhere(want)
		c.balances(fmt.Sprint("pot=", deposits))
	})
	t.Logf("%d transactions were confirmed over %d kills", confirmed.Load(), rounds)
}
