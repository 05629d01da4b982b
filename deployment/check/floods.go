package check

import (
	"encoding/binary"
	"time"

	"github.com/orthrus-bft/orthrus/internal/respell"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const mostFloodPayees = 16

// A flood is a hostile client that sends many transactions of one kind. Each call makes the next.
type flood func(nonce uint64) ledger.Draft

// startFloods plays one short flood, or several long ones in an overloaded run.
func (t *trial) startFloods() {
	floods := []struct {
		name  string
		begin func() flood
	}{
		{"new payees", t.newPayees}, {"new payers", t.newPayers}, {"multi-payer junk", t.jointJunk}, {"nonce gaps", t.nonceGaps},
	}
	count, length := 1, 4
	if t.overloaded {
		count, length = 1+t.IntN(3), oneOf(t.dice, 30, 100)
	}
	for _, i := range t.Perm(len(floods))[:count] {
		next, from := floods[i].begin(), t.between(0, t.healAt)
		gap := min(t.config.Duration-from, t.between(0, 6*t.timeout)) / time.Duration(length)
		send := oneOf(t.dice, t.sendToLeader, t.sendToAll, t.sendRespelled, t.sendSignedAnew)
		for nonce := range length {
			draft := next(uint64(nonce))
			t.cluster.At(from+gap*time.Duration(nonce), func() {
				t.gauges.offered++
				send(draft)
			})
		}
		t.note("from %v: a client sends %d transactions with %s", from, length, floods[i].name)
	}
}

func (t *trial) newAddress() (address ledger.Address) {
	binary.BigEndian.PutUint64(address[len(address)-8:], t.Uint64())
	return address
}

func (t *trial) newPayees() flood {
	payer, most := t.fund(1<<20), oneOf(t.dice, 1, 4, mostFloodPayees)
	return func(nonce uint64) ledger.Draft {
		payees := 1 + t.IntN(most)
		draft := ledger.Draft{Debits: []ledger.Debit{{Account: payer, Nonce: nonce, Amount: ledger.NewAmount(uint64(payees))}}}
		for range payees {
			draft.Credits = append(draft.Credits, ledger.Credit{Account: t.newAddress(), Amount: ledger.NewAmount(1)})
		}
		return draft
	}
}

func (t *trial) newPayers() flood {
	return func(uint64) ledger.Draft { return ledger.Draft{Debits: []ledger.Debit{{Account: t.newAddress()}}} }
}

// jointJunk moves nothing, and has a leg in up to every instance.
func (t *trial) jointJunk() flood {
	payers := make([]ledger.Address, 2+t.IntN(t.config.Settings.Replicas-1))
	for i := range payers {
		payers[i] = t.fund(0)
	}
	return func(nonce uint64) ledger.Draft { return payment(0, nonce, payers[0], payers...) }
}

func (t *trial) nonceGaps() flood {
	payer, stride := t.fund(0), oneOf[uint64](t.dice, 2, 3, 1000)
	return func(nonce uint64) ledger.Draft { return payment(0, nonce*stride, payer, payer) }
}

func (t *trial) sendToLeader(draft ledger.Draft) {
	tx := t.cluster.Sign(draft)
	t.cluster.Offer(t.likelyLeader(tx), tx.Raw)
}

func (t *trial) sendToEach(raw func() []byte) {
	for id := range t.config.Settings.Replicas {
		t.cluster.Offer(id, raw())
	}
}

func (t *trial) sendToAll(draft ledger.Draft) {
	tx := t.cluster.Sign(draft)
	t.sendToEach(func() []byte { return tx.Raw })
}

// sendRespelled gives each replica other bytes. Some are the same transaction, and the rest are refused.
func (t *trial) sendRespelled(draft ledger.Draft) {
	tx := t.cluster.Sign(draft)
	t.sendToEach(func() []byte { return respell.Protobuf(t.Rand, tx.Raw) })
}

// sendSignedAnew gives each replica the same transaction with other signatures.
func (t *trial) sendSignedAnew(draft ledger.Draft) {
	t.sendToEach(func() []byte { return t.cluster.Sign(draft).Raw })
}
