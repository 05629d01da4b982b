package check

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// fund adds an account to the genesis. Accounts that are added in a row belong to different instances.
func (t *trial) fund(balance uint64) ledger.Address {
	genesis := t.cluster.Workload().Genesis()
	address := ledger.Address{'c', 'h', 'e', 'c', 'k'}
	binary.BigEndian.PutUint64(address[len(address)-8:], uint64(len(genesis.Accounts)))
	genesis.Accounts[address] = ledger.NewAmount(balance)
	return address
}

// payment moves the same amount from each payer to the payee, under one nonce.
func payment(amount, nonce uint64, payee ledger.Address, payers ...ledger.Address) ledger.Draft {
	draft := ledger.Draft{Credits: []ledger.Credit{{Account: payee, Amount: ledger.NewAmount(amount * uint64(len(payers)))}}}
	for _, payer := range payers {
		draft.Debits = append(draft.Debits, ledger.Debit{Account: payer, Nonce: nonce, Amount: ledger.NewAmount(amount)})
	}
	return draft
}

// submit sends a transaction as a correct client does.
func (t *trial) submit(draft ledger.Draft) {
	t.gauges.offered++
	if _, err := t.cluster.Submit(draft); err != nil {
		t.find("the checker made a bad transaction: %v", err)
	}
}

// startTraders has a few poor, correct clients pass their money around. Whether a debit fits then hangs on a
// credit that is on its way, and whether a contract succeeds on the order of the global log.
func (t *trial) startTraders() {
	const traders, wealth, tradesPerTimeout = 4, 6, 10
	accounts, nonces := make([]ledger.Address, traders), make([]uint64, traders)
	for i := range accounts {
		accounts[i] = t.fund(wealth)
	}
	trade := func() {
		parties := t.Perm(traders)
		payers := parties[1 : 2+t.IntN(4)/3]
		var from []ledger.Address
		for _, i := range payers {
			from = append(from, accounts[i])
		}
		draft := payment(1+t.Uint64N(wealth), 0, accounts[parties[0]], from...)
		for debit, i := range payers {
			draft.Debits[debit].Nonce = nonces[i]
			nonces[i]++
		}
		if t.chance(0.25) {
			object := ledger.Address{'f', 'l', 'a', 'g'}
			flag := func() []byte { return oneOf(t.dice, nil, []byte{1}) }
			draft.Ops = []ledger.Op{{Object: object, Kind: ledger.OpExpect, Value: flag()}, {Object: object, Kind: ledger.OpSet, Value: flag()}}
		}
		t.submit(draft)
	}
	for range int(t.config.Duration/t.timeout) * tradesPerTimeout {
		t.cluster.At(t.between(0, t.config.Duration), trade)
	}
}

// startHostileClients plays each trick once in the storm and once after it. The books then show whether a
// nonce was spent twice, an escrow stayed locked, or money moved that should not have.
func (t *trial) startHostileClients() {
	for _, trick := range []func(at time.Duration){t.spendTwice, t.tellOneReplica, t.betrayCoPayer, t.replayForeign} {
		trick(t.between(0, t.healAt))
		trick(t.between(t.healAt+time.Millisecond, t.config.Duration))
	}
}

// offer sends a transaction once, to some replicas.
func (t *trial) offer(at time.Duration, tx *ledger.Tx, replicas ...int) {
	t.cluster.At(at, func() {
		t.gauges.offered++
		for _, id := range replicas {
			t.cluster.Offer(id, tx.Raw)
		}
	})
}

// spendTwice sends two payments with one nonce, each to half of the replicas.
func (t *trial) spendTwice(at time.Duration) {
	payer, replicas := t.fund(2), t.Perm(t.config.Settings.Replicas)
	half := len(replicas) / 2
	t.offer(at, t.cluster.Sign(payment(1, 0, t.fund(0), payer)), replicas[:half]...)
	t.offer(at, t.cluster.Sign(payment(1, 0, t.fund(0), payer)), replicas[half:]...)
}

// tellOneReplica sends a payment of three payers to the first one's leader alone, so that the other payers'
// leaders can learn of it only from the ledger. Once a correct replica has admitted it, it must settle.
func (t *trial) tellOneReplica(at time.Duration) {
	tx := t.cluster.Sign(payment(1, 0, t.fund(0), t.fund(1), t.fund(1), t.fund(uint64(t.IntN(2)))))
	t.cluster.At(at, func() {
		leader := t.likelyLeader(tx)
		admitted := t.cluster.Offer(leader, tx.Raw) == ledger.Pending
		if admitted && at > t.healAt && slices.Contains(t.correct, leader) && !t.censoring {
			t.books.awaited = append(t.books.awaited, tx.ID)
		}
	})
}

// betrayCoPayer has one of two payers spend its nonce elsewhere, at about the time of their joint payment.
func (t *trial) betrayCoPayer(at time.Duration) {
	loyal, traitor := t.fund(1), t.fund(2)
	joint := t.cluster.Sign(payment(1, 0, t.fund(0), loyal, traitor))
	t.offer(at, joint, t.likelyLeader(joint))
	t.offer(max(0, at-t.between(0, t.timeout/8)), t.cluster.Sign(payment(1, 0, t.fund(0), traitor)), t.Perm(t.config.Settings.Replicas)...)
}

// replayForeign sends a payment that its payer signed for another cluster.
func (t *trial) replayForeign(at time.Duration) {
	other := t.cluster.ID()
	other[0]++
	payer := t.fund(1)
	t.books.untouchable = append(t.books.untouchable, payer)
	t.offer(at, t.cluster.SignFor(other, payment(1, 0, t.fund(0), payer)), t.Perm(t.config.Settings.Replicas)...)
}

// likelyLeader is the replica that leads a transaction's first bucket at the start.
func (t *trial) likelyLeader(tx *ledger.Tx) int {
	s := t.cluster.Settings()
	return t.protocol.Partition(s, t.cluster.Workload().Genesis()).Of(tx, nil)[0] % s.Replicas
}
