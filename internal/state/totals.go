package state

import (
	"bytes"
	"crypto/sha256"
	"hash"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Origin is a genesis and its sums.
type Origin struct {
	*ledger.Genesis
	inAccounts, inObjects ledger.Amount
}

// NewOrigin sums a valid genesis. Nil is an empty one.
func NewOrigin(genesis *ledger.Genesis) *Origin {
	if genesis == nil {
		genesis = &ledger.Genesis{}
	}
	o := &Origin{Genesis: genesis}
	for _, balance := range genesis.Accounts {
		o.inAccounts.Add(&o.inAccounts, &balance)
	}
	for _, object := range genesis.Objects {
		o.inObjects.Add(&o.inObjects, &object.Balance)
	}
	return o
}

// Totals sums a state that no task is changing. It adds up the rows themselves, not running
// counters, so that the audit sees money that an executor made or lost.
//
// Holdings digests only what differs from the genesis: which rows exist depends on open transactions too.
func (o *Origin) Totals(objects *Objects, shards ...*Accounts) ledger.Totals {
	t := tally{untouched: o.inAccounts, digest: sha256.New()}
	t.Supply.Add(&o.inAccounts, &o.inObjects)
	for _, accounts := range shards {
		t.addAccounts(accounts)
	}
	t.add(&t.Balances, &t.untouched)
	t.untouched = o.inObjects
	t.addObjects(objects)
	t.add(&t.Objects, &t.untouched)
	t.flush()
	t.digest.Sum(t.Holdings[:0])
	return t.Totals
}

type tally struct {
	ledger.Totals
	untouched ledger.Amount // the genesis money in rows that have not been visited
	changed   Encoder
	digest    hash.Hash
}

func (t *tally) addAccounts(accounts *Accounts) {
	for _, i := range accounts.table.inOrder() {
		address, account := accounts.table.rows[i].address, &accounts.table.rows[i].value
		initial, holding := accounts.genesis[address], account.Balance
		t.untouched.Sub(&t.untouched, &initial)
		t.add(&t.Balances, &account.Balance)
		t.add(&t.Escrowed, &account.Escrowed)
		t.add(&holding, &account.Escrowed)
		if holding != initial {
			t.noteChange('a', address, &holding, nil)
		}
	}
}

func (t *tally) addObjects(objects *Objects) {
	for _, i := range objects.table.inOrder() {
		address, object := objects.table.rows[i].address, &objects.table.rows[i].value
		initial := objects.genesis[address]
		t.untouched.Sub(&t.untouched, &initial.Balance)
		t.add(&t.Objects, &object.Balance)
		if object.Balance != initial.Balance || !bytes.Equal(object.Value, initial.Value) {
			t.noteChange('o', address, &object.Balance, object.Value)
		}
	}
}

func (t *tally) add(sum, amount *ledger.Amount) {
	if _, wrapped := sum.AddOverflow(sum, amount); wrapped {
		t.Overflow = true
	}
}

func (t *tally) noteChange(kind uint64, address ledger.Address, amount *ledger.Amount, value []byte) {
	t.changed.Number(kind)
	t.changed.Address(address)
	t.changed.Amount(amount)
	t.changed.Bytes(value)
	if len(t.changed.buf) > 4<<10 {
		t.flush()
	}
}

func (t *tally) flush() {
	t.digest.Write(t.changed.buf)
	t.changed.buf = t.changed.buf[:0]
}
