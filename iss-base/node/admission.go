package node

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/node/internal/fair"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// admission takes clients' transactions from their bytes to the replica. The cheap checks come first, so that
// no signature is paid for that of a resend, or of a transaction for which there is no room.
//
// Blocks get the cores before admissions do: they have more workers, and each takes a larger turn. So under
// overload this queue fills, and the excess is refused as busy for the price of parsing it.
type admission struct {
	node  *Node
	queue *fair.Queue[parcel]
}

// parcel is one session's transactions that wait for their signatures to be verified.
type parcel struct {
	from *session
	txs  []*ledger.Tx
}

func newAdmission(n *Node) *admission {
	return &admission{node: n, queue: fair.NewQueue[parcel](waitingUnits)}
}

func (a *admission) run(ctx context.Context) {
	var workers sync.WaitGroup
	for range cap(a.node.verifier.cores) {
		workers.Go(func() { a.queue.Serve(admissionUnits, a.verify) })
	}
	<-ctx.Done()
	a.queue.Close()
	workers.Wait()
}

func units(tx *ledger.Tx) int { return len(tx.Witnesses) + len(tx.Raw)/unitBytes }

// receive runs on the session's own goroutine, and waits when the client is over its rate.
func (a *admission) receive(ctx context.Context, from *session, raws [][]byte) {
	cluster := a.node.config.Cluster.ID
	for len(raws) > 0 && ctx.Err() == nil {
		txs, cost := make([]*ledger.Tx, 0, min(len(raws), admissionUnits)), 0
		for tx, err := range ledger.ParseEach(cluster, raws) {
			if err == nil {
				err = tx.Validate()
			}
			if err == nil {
				txs, cost = append(txs, tx), cost+units(tx)
			} else {
				from.refuse(ledger.IDOf(cluster, raws[0]), err)
				cost += 1 + len(raws[0])/unitBytes
			}
			if raws = raws[1:]; cost >= admissionUnits {
				break
			}
		}
		from.client.spend(ctx, cost)
		if a.node.verifier.signatures == nil {
			a.submit([]parcel{{from, txs}})
		} else {
			a.screen(from, txs)
		}
	}
}

func (a *admission) screen(from *session, txs []*ledger.Tx) {
	var fresh []*ledger.Tx
	a.node.thread.do(func(m replica.Machine) {
		var answers []ledger.Receipt
		fresh, answers = m.Screen(txs)
		a.answer(from, answers)
	})
	cost := 0
	for _, tx := range fresh {
		cost += units(tx)
	}
	if len(fresh) > 0 && !a.queue.Offer(&from.client.waiting, parcel{from, fresh}, cost) {
		from.refuseAll(fresh, ledger.Busy, "the replica is behind in verifying signatures; send it again later")
	}
}

// verify checks the parcels as one batch. A client that has sent a bad signature has its own from then on,
// since the search for one slows the whole batch.
func (a *admission) verify(parcels []parcel) {
	var trusted []parcel
	for i, p := range parcels {
		if p.from.client.forges.Load() {
			a.verifyTogether(parcels[i : i+1])
		} else {
			trusted = append(trusted, p)
		}
	}
	a.verifyTogether(trusted)
}

func (a *admission) verifyTogether(parcels []parcel) {
	var all []*ledger.Tx
	for _, p := range parcels {
		all = append(all, p.txs...)
	}
	bad, start := a.node.verifier.VerifyTxs(all), 0
	for i := range parcels {
		p := &parcels[i]
		end := start + len(p.txs)
		for ; len(bad) > 0 && bad[0] < end; bad = bad[1:] {
			tx := all[bad[0]]
			p.from.refuse(tx.ID, whyUnsigned(tx))
			p.from.client.punish()
			p.txs[bad[0]-start] = nil
		}
		p.txs, start = slices.DeleteFunc(p.txs, func(tx *ledger.Tx) bool { return tx == nil }), end
	}
	a.submit(parcels)
}

func whyUnsigned(tx *ledger.Tx) error {
	detail := "a witness does not sign this transaction for this cluster"
	for i := range tx.Debits {
		if account := tx.Debits[i].Account; ledger.AddressOf(tx.Witnesses[i].Key[:]) != account {
			detail = fmt.Sprintf("the key of witness %d does not own account %s", i, account)
			break
		}
	}
	return &ledger.Refusal{Outcome: ledger.BadSignature, Detail: detail}
}

// submit makes one call for each run of parcels from one session, since the replica may propose after each call.
func (a *admission) submit(parcels []parcel) {
	a.node.thread.do(func(m replica.Machine) {
		for len(parcels) > 0 {
			from, txs := parcels[0].from, parcels[0].txs
			for parcels = parcels[1:]; len(parcels) > 0 && parcels[0].from == from; parcels = parcels[1:] {
				txs = append(txs, parcels[0].txs...)
			}
			if len(txs) > 0 {
				a.answer(from, m.Submit(txs))
			}
		}
	})
}

// answer is called on the protocol thread.
func (a *admission) answer(to *session, answers []ledger.Receipt) {
	if len(answers) > 0 {
		a.node.thread.whenDurable(func() { to.tell(answers) })
	}
}
