package protocols_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// growth is a scenario whose ledger has room for so many more accounts, and rich payers who try to fill it.
type growth struct {
	*scenario
	nonces map[ledger.Address]uint64
	payees uint64
}

const room = 1000

func newGrowth(t *testing.T, protocol string, changes ...func(*config.Run)) *growth {
	g := &growth{nonces: map[ledger.Address]uint64{}}
	g.scenario = newScenario(t, protocol, func(run *config.Run) {
		run.Workload.Payments, run.Rate, run.Duration = 100, 20, 8*time.Second
		run.Settings.Options["buckets_per_replica"] = "1"
		for _, change := range changes {
			change(run)
		}
	})
	genesis := g.Workload().Genesis()
	for instance := range 4 {
		genesis.Accounts[account(instance, 0)] = ledger.NewAmount(1 << 40)
	}
	g.Configure(func(_ int, c *replica.Config) {
		c.Settings.MaxAccounts = len(genesis.Accounts) + len(genesis.Objects) + room
	})
	return g
}

// scatter pays so many new accounts from the rich payer of an instance.
func (g *growth) scatter(instance, accounts int) ledger.Draft {
	payer := account(instance, 0)
	draft := ledger.Draft{Debits: []ledger.Debit{{Account: payer, Nonce: g.nonces[payer], Amount: ledger.NewAmount(uint64(accounts))}}}
	g.nonces[payer]++
	for range accounts {
		g.payees++
		draft.Credits = append(draft.Credits, ledger.Credit{Account: account(int(g.payees%4), g.payees), Amount: ledger.NewAmount(1)})
	}
	return draft
}

func (g *growth) created() (accounts int) {
	for payee := uint64(1); payee <= g.payees; payee++ {
		if balance := g.Replica(witness).Account(account(int(payee%4), payee)).Balance; !balance.IsZero() {
			accounts++
		}
	}
	return accounts
}

func TestAFullLedgerRefusesNewAccountsAndServesOldOnes(t *testing.T) {
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		g := newGrowth(t, protocol)
		for round := range 100 {
			g.At(time.Duration(round)*30*time.Millisecond, func() { g.submit(g.scatter(round%4, 50), new(ledger.Outcome)) })
		}
		g.RunUntil(6 * time.Second)
		if created := g.created(); created < room || created > room+4*50 {
			t.Errorf("%d accounts were created, with room for %d", created, room)
		}
		var payee, object, old ledger.Outcome
		g.submit(g.scatter(0, 1), &payee)
		call := g.scatter(1, 0)
		call.Ops = []ledger.Op{{Object: ledger.Address{0xf0}, Kind: ledger.OpSet, Value: []byte{1}}}
		g.submit(call, &object)
		again := g.scatter(2, 1)
		again.Credits[0].Account = account(1, 1)
		g.submit(again, &old)
		g.pass()
		if payee.String() != "ledger-full" || object != payee || old != ledger.Committed {
			t.Errorf("a new payee: %v; a new object: %v; an old payee: %v", payee, object, old)
		}
		g.expectViews()
	})
}

func TestAFaultyLeaderCannotGrowAFullLedgerPastItsQuota(t *testing.T) {
	const quota = 2 * (room/4 + ledger.MaxDebits + ledger.MaxCredits + ledger.MaxOps)
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		g := newGrowth(t, protocol)
		var turn func(orderer.Slot) orderer.Turn
		g.wrap(3, func(inner orderer.Orderer, _ orderer.Host) orderer.Orderer { turn = inner.Turn; return inner })
		registered, resolved, _ := orderer.Resolve(g.Settings())
		partition := registered.Partition(resolved, g.Workload().Genesis())
		g.corrupt(func(int, replica.Env) fault.Behaviour {
			return fault.Behaviour{Propose: func(slot orderer.Slot, b *message.Block) {
				for tries := 0; tries < 16 && len(turn(slot).Buckets) > 0; tries++ {
					if tx := g.Sign(g.scatter(3, 500)); partition.Of(tx, nil)[0] == turn(slot).Buckets[0] {
						b.Txs = append(b.Txs, tx)
						return
					}
				}
			}}
		}, 3)
		g.RunUntil(8 * time.Second)
		if created := g.created(); created < room || created > room+quota {
			t.Errorf("%d accounts were created, with room for %d and a quota of %d", created, room, quota)
		}
		g.pass()
	})
}

// decoy names new payees that it can never pay.
func (g *growth) decoy(instance, payees int) *ledger.Tx {
	draft := g.scatter(instance, payees)
	draft.Debits[0].Account = account(instance, 1<<40)
	return g.Sign(draft)
}

func TestACensorCannotPleadThatItsShareOfAccountsIsFull(t *testing.T) {
	for _, blocksPerDecoy := range []uint64{1, 10, 15} {
		t.Run(fmt.Sprint(blocksPerDecoy), func(t *testing.T) {
			g := newGrowth(t, "orthrus")
			g.tamper(3, func(slot orderer.Slot, b *message.Block) {
				b.Txs = slices.DeleteFunc(b.Txs, func(tx *ledger.Tx) bool { return tx.Debits[0].Account == account(3, 0) })
				if slot.SN%blocksPerDecoy == 0 {
					b.Txs = append(b.Txs, g.decoy(3, room/8))
				}
			})
			var outcome ledger.Outcome
			g.submit(g.scatter(3, 1), &outcome)
			if g.RunWhile(func() bool { return outcome == ledger.Pending }, 15*timeout); outcome != ledger.Committed {
				t.Errorf("at %v the payment is %v, and the views are %+v", g.Now(), outcome, g.views)
			}
		})
	}
}

// A replica that starts again counts all that its blocks name, before it has executed any.
func TestAccountsThatNeverCameToBeAreNotHeldAgainstALeader(t *testing.T) {
	g := newGrowth(t, "orthrus", func(run *config.Run) {
		run.Storage, run.Settings.HoldBack, run.Settings.EpochLength = config.StorageDisk, 0, 100
	})
	for at := time.Millisecond; at < 2*timeout; at += timeout / 10 {
		g.At(at, func() { g.Offer(0, g.decoy(0, room*9/10).Raw) })
	}
	g.At(2*timeout+timeout/8, func() { g.Restart(2) })
	g.At(2*timeout+timeout/3, func() { g.Restart(3) })
	g.RunUntil(4 * timeout)
	var outcome ledger.Outcome
	g.submit(g.scatter(0, room/7), &outcome)
	if g.RunUntil(6 * timeout); outcome != ledger.Committed {
		t.Errorf("the payment is %v", outcome)
	}
	g.expectViews()
}

// Instance 3 is slow to serve a leg with a new payee, so its petition for more than a share must wait. So must the next.
func TestAPetitionThatWaitsDoesNotDeposeItsLeader(t *testing.T) {
	g := newGrowth(t, "orthrus", func(run *config.Run) { run.Settings.BatchSize = 64 })
	g.leadAt(3, 2)
	filler := slices.Repeat([]*ledger.Tx{g.junk(0, 3)}, 64)
	g.corrupt(func(_ int, env replica.Env) fault.Behaviour {
		env.After(timeout/2, func() { env.Send(0, &message.Forward{Txs: []*ledger.Tx{g.decoy(0, room/3)}}) })
		return fault.Behaviour{Propose: func(_ orderer.Slot, b *message.Block) { b.Txs = filler }}
	}, 3)
	joint, next := g.scatter(0, 1), g.scatter(0, room/7)
	joint.Debits = append(joint.Debits, g.scatter(3, 0).Debits...)
	for i := range next.Credits[1:] {
		next.Credits[i].Account = account(1, 0)
	}
	g.Offer(0, g.Sign(joint).Raw)
	g.RunUntil(timeout * 2 / 3)
	raw := g.Sign(next).Raw
	for id := range 3 {
		g.Offer(id, raw)
	}
	if g.RunUntil(4 * timeout); slices.ContainsFunc(g.views, func(v view) bool { return v.Lane != 3 }) {
		t.Errorf("a correct leader was deposed: %+v", g.views)
	}
}

func TestDecoysThatFillALeadersShareDoNotDeposeIt(t *testing.T) {
	forEveryProtocol(t, func(t *testing.T, protocol string) {
		g := newGrowth(t, protocol)
		g.Configure(func(_ int, c *replica.Config) { c.Settings.HoldBack, c.Settings.PoolSize = 0, 64 })
		for at := time.Duration(0); at < 6*timeout; at += 50 * time.Millisecond {
			g.At(at, func() {
				raw := g.decoy(0, room/3).Raw
				for id := range 4 {
					g.Offer(id, raw)
				}
			})
		}
		g.RunUntil(7 * timeout)
		g.expectViews()
	})
}

func TestPayeesCountWhileTheirTransactionIsOpen(t *testing.T) {
	g := newGrowth(t, "orthrus")
	g.tamper(3, func(_ orderer.Slot, b *message.Block) {
		if g.Now() < timeout {
			b.Txs = nil
		}
	})
	for round := range 30 {
		g.At(time.Duration(round)*50*time.Millisecond, func() {
			draft := g.scatter(round%3, room/2)
			draft.Debits = append(draft.Debits, g.scatter(3, 0).Debits...)
			g.Offer(round%3, g.Sign(draft).Raw)
		})
	}
	if g.RunUntil(3 * timeout); g.created() < room || g.created() > 2*room {
		t.Errorf("%d accounts were created, with room for %d", g.created(), room)
	}
}
