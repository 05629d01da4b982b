package bucket

import (
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// newPool has two buckets. A payer's is its number modulo 2.
func newPool() *Pool {
	partition := Partition{Scheme: ByEveryPayer, Buckets: 2, Assigner: (&ledger.Genesis{}).Assigner(2)}
	return NewPool(partition, Limits{Entries: 3, Bytes: 1 << 20, Reserve: 2})
}

func tx(number int, payers ...byte) *ledger.Tx {
	t := &ledger.Tx{ID: ledger.TxID{byte(number), byte(number >> 8)}}
	for _, payer := range payers {
		t.Debits = append(t.Debits, ledger.Debit{Account: ledger.Address{19: payer}})
	}
	return t
}

func take(p *Pool, ready func(*Entry) bool, buckets ...int) (*Batch, []int) {
	batch := &Batch{Limit: 100}
	p.Take(batch, buckets, time.Hour, ready)
	var numbers []int
	for _, e := range batch.Entries {
		numbers = append(numbers, int(e.Tx.ID[0]))
	}
	return batch, numbers
}

func always(*Entry) bool { return true }

func expect(t *testing.T, got []int, want ...int) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("took %v, want %v", got, want)
	}
}

func TestATransactionWaitsInTheBucketOfEachLeg(t *testing.T) {
	p, joint := newPool(), tx(1, 0, 2, 1)
	p.Add(joint, 0)
	p.Delivered(0, []*ledger.Tx{joint})
	_, first := take(p, always, 0)
	_, second := take(p, always, 1)
	expect(t, first)
	expect(t, second, 1)
}

func TestUndeliveredProposalsAndHeldEntriesKeepTheirPlace(t *testing.T) {
	p := newPool()
	for i, payer := range []byte{0, 1, 0, 1} {
		p.Add(tx(i, payer), time.Duration(i))
	}
	batch, numbers := take(p, func(e *Entry) bool { return e.Tx.ID[0] != 2 }, 0, 1)
	expect(t, numbers, 0, 1, 3)
	p.Add(tx(4, 0), 4)
	p.Delivered(1, []*ledger.Tx{tx(1, 1)})
	p.Release()
	p.Return(batch.Entries)
	_, numbers = take(p, always, 0, 1)
	expect(t, numbers, 0, 2, 3, 4)
}

func TestAFullBucketStillTakesOwedLegsAndEachPeersReserve(t *testing.T) {
	p := newPool()
	for i := range 3 {
		p.Add(tx(i, 0), 0)
	}
	if _, room := p.Probe(tx(9, 0)); room {
		t.Error("there is room in a full bucket")
	}
	for i := 10; i < 15; i++ {
		p.AddForwarded(tx(i, 0), 1, 0)
	}
	p.AddForwarded(tx(20, 0), 2, 0)
	p.Owe(0, tx(30, 0, 1), 0)
	_, numbers := take(p, always, 0)
	expect(t, numbers, 0, 30, 1, 2, 10, 11, 20)
}

func TestLinesTakeTurnsEvenInBlocksOfOne(t *testing.T) {
	p := newPool()
	for i := range 3 {
		p.Owe(0, tx(30+i, 0, 1), 0)
		p.Add(tx(20+i, 0, 1), 1)
		p.Add(tx(10+i, 0), 2)
	}
	p.Owe(0, tx(20, 0, 1), 3)
	var numbers []int
	for range 9 {
		batch := &Batch{Limit: 1}
		p.Take(batch, []int{0}, time.Hour, always)
		numbers = append(numbers, int(batch.Entries[0].Tx.ID[0]))
	}
	expect(t, numbers, 10, 21, 30, 11, 22, 31, 12, 32, 20)
}

func TestOnePairOfBucketsCannotFillTheJointLine(t *testing.T) {
	partition := Partition{Scheme: ByEveryPayer, Buckets: 3, Assigner: (&ledger.Genesis{}).Assigner(3)}
	p := NewPool(partition, Limits{Entries: 6, Bytes: 1 << 20, JointShare: 2})
	p.Add(tx(1, 0, 2), 0)
	p.Add(tx(2, 0, 2), 0)
	p.Add(tx(3, 0, 1, 2), 0)
	p.Add(tx(4, 0, 1, 2), 0)
	for _, c := range []struct {
		payers []byte
		room   bool
	}{{[]byte{0, 2}, false}, {[]byte{0, 1, 2}, false}, {[]byte{0, 1}, true}, {[]byte{2}, true}} {
		if _, room := p.Probe(tx(9, c.payers...)); room != c.room {
			t.Errorf("room for payers %v: %v", c.payers, room)
		}
	}
}

func TestADeliveredTransactionIsKnownUntilItHasExecuted(t *testing.T) {
	p, block := newPool(), []*ledger.Tx{tx(1, 0)}
	p.Delivered(0, block)
	if known, _ := p.Probe(block[0]); !known {
		t.Error("a late copy would be queued again")
	}
	p.Executed(0, block)
	if known, _ := p.Probe(block[0]); known {
		t.Error("it is never forgotten")
	}
}

func TestOneStuckEntryDoesNotPinThoseBehindIt(t *testing.T) {
	p := newPool()
	p.Add(tx(0, 0), 0)
	for i := 1; i < 5000; i++ {
		block := []*ledger.Tx{tx(i, 0)}
		p.Add(block[0], 0)
		p.Delivered(0, block)
		p.Executed(0, block)
	}
	if l := &p.queues[0].lines[Single]; len(l.order) > 100 || l.queue.index.Len() != 1 || l.entries != 1 {
		t.Errorf("line %d, index %d, entries %d", len(l.order), l.queue.index.Len(), l.entries)
	}
}

func TestLinesShareByBytesWhenTransactionsAreLarge(t *testing.T) {
	p := newPool()
	p.limits.SlotBytes = 100
	for i := range 3 {
		large := tx(10+i, 0)
		large.Raw = make([]byte, 250)
		p.Add(large, 0)
	}
	for i := range 5 {
		p.Owe(0, tx(30+i, 0, 1), 0)
	}
	_, numbers := take(p, always, 0)
	expect(t, numbers, 10, 30, 31, 32, 11, 33, 34, 12)
}
