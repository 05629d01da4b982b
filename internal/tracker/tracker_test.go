package tracker

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const timeout = 5 * time.Second

// firstByte puts an account in the bucket that its first byte names.
type firstByte struct{}

func (firstByte) Assign(a ledger.Address) int { return int(a[0]) }

// bench is a tracker with a sink that remembers.
type bench struct {
	*Tracker[int]
	t        testing.TB
	now      time.Duration
	sends    []int
	outcomes map[ledger.TxID]ledger.Outcome
	full     map[int]bool
	nonce    uint64
}

func newBench(t testing.TB, config Config) *bench {
	b := &bench{t: t, outcomes: map[ledger.TxID]ledger.Outcome{}, full: map[int]bool{}}
	config.Timeout = timeout
	config.Partition = bucket.Partition{Scheme: bucket.ByEveryPayer, Buckets: config.Replicas, Assigner: firstByte{}}
	b.Tracker = New[int](config, b)
	return b
}

func (b *bench) Send(replica int, _ *ledger.Tx) bool {
	if !b.full[replica] {
		b.sends = append(b.sends, replica)
	}
	return !b.full[replica]
}

func (b *bench) Done(tx *ledger.Tx, _ int, outcome ledger.Outcome) {
	if _, twice := b.outcomes[tx.ID]; twice {
		b.t.Fatalf("a second outcome, %v", outcome)
	}
	b.outcomes[tx.ID] = outcome
}

func (b *bench) draft(buckets ...byte) *ledger.Tx {
	var d ledger.Draft
	for _, first := range buckets {
		b.nonce++
		d.Debits = append(d.Debits, ledger.Debit{Account: ledger.Address{first}, Nonce: b.nonce})
	}
	return ledger.Sign(ledger.ClusterID{}, d)
}

func (b *bench) submit(buckets ...byte) *ledger.Tx {
	b.t.Helper()
	tx := b.draft(buckets...)
	if err := b.Submit(b.now, tx, 0); err != nil {
		b.t.Fatal(err)
	}
	return tx
}

func (b *bench) say(tx *ledger.Tx, outcome ledger.Outcome, replicas ...int) {
	for _, from := range replicas {
		b.Receive(b.now, from, ledger.Receipt{ID: tx.ID, Outcome: outcome})
	}
}

func (b *bench) wait(d time.Duration) {
	b.now += d
	b.Tick(b.now)
}

// sent checks where copies went since the last check.
func (b *bench) sent(want ...int) {
	b.t.Helper()
	slices.Sort(b.sends)
	if !slices.Equal(b.sends, want) {
		b.t.Fatalf("sent to %v, want %v", b.sends, want)
	}
	b.sends = nil
}

func (b *bench) is(tx *ledger.Tx, want ledger.Outcome) {
	b.t.Helper()
	if got := b.outcomes[tx.ID]; got != want {
		b.t.Fatalf("the outcome is %v, want %v", got, want)
	}
}

func TestGoesOnceToTheHoldersOfEachBucket(t *testing.T) {
	b := newBench(t, Config{Replicas: 7})
	b.submit(0)
	b.sent(0, 5, 6)
	b.submit(3, 4)
	b.sent(1, 2, 3, 4)
}

func TestNeedsMatchingReceiptsFromDistinctReplicas(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	tx := b.submit(1)
	b.say(tx, ledger.InsufficientFunds, 3, 3, -1, 4)
	b.say(tx, ledger.Outcome(200), 0, 1)
	b.say(tx, ledger.Committed, 3, 2, 2)
	b.is(tx, ledger.Pending)
	b.say(tx, ledger.Committed, 0, 1)
	b.is(tx, ledger.Committed)
}

func TestFollowsARouteThatEnoughReplicasName(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	b.submit(1)
	b.submit(2)
	b.sent(0, 1, 1, 2)
	moved := []int{0, 0, 2, 3}
	b.Route(0, 3, moved)
	b.Route(0, 3, moved)
	b.Route(0, 2, []int{0, 0})
	b.Route(0, 1, []int{9, -7, 1 << 16, 3})
	b.sent()
	b.Route(0, 2, moved)
	b.sent(3)
	b.submit(1)
	b.sent(0, 3)
}

func TestResendsToAllWithBackOff(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	tx := b.submit(1)
	b.sent(0, 1)
	b.wait(timeout - 1)
	b.sent()
	b.wait(1)
	b.sent(0, 1, 2, 3)
	b.say(tx, ledger.Committed, 2)
	b.wait(timeout + time.Second)
	b.sent()
	b.wait(timeout)
	b.sent(0, 1, 3)
}

func TestABacklogIsResentAtABoundedRate(t *testing.T) {
	b := newBench(t, Config{Replicas: 4, ResendRate: 40})
	for range 1000 {
		b.submit(1)
	}
	b.sends = nil
	b.wait(timeout)
	if n := len(b.sends); n == 0 || n > 44 {
		t.Fatalf("%d copies at once, want about 40", n)
	}
}

func TestAReplicaThatReconnectsGetsWhatIsPending(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	b.Disconnected(1)
	b.submit(1)
	b.sent(0)
	b.Connected(0, 1)
	b.sent(1)
}

func TestOneRefusalAsksAll(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	tx := b.submit(1)
	b.sent(0, 1)
	b.say(tx, ledger.BadSignature, 2, 3) // about a copy that this client did not send
	b.say(tx, ledger.BadSignature, 1, 1)
	b.is(tx, ledger.Pending)
	b.sent(2, 3)
	b.say(tx, ledger.BadSignature, 3)
	b.is(tx, ledger.BadSignature)
}

func TestBusyEndsOnlyWhatNoReplicaCanHold(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	refused, held := b.submit(1), b.submit(1)
	b.say(refused, ledger.Busy, 0, 1)
	b.is(refused, ledger.Busy)

	b.wait(timeout) // the holders took the first copy in silence, and have no room for the second
	b.say(held, ledger.Busy, 0, 1, 2, 3)
	b.is(held, ledger.Pending)
}

func TestABusyLeaderIsRetriedAfterAPause(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	tx := b.submit(1)
	b.sent(0, 1)
	b.say(tx, ledger.Busy, 1)
	b.wait(DefaultBusyPause - 1)
	b.sent()
	b.wait(1)
	b.sent(1)
	b.say(tx, ledger.Busy, 0) // the leader may hold it by now
	b.is(tx, ledger.Pending)
	b.say(tx, ledger.Busy, 1)
	b.is(tx, ledger.Busy)
}

func TestRetriesGoBeforeNewTransactions(t *testing.T) {
	b := newBench(t, Config{Replicas: 4, RetryLimit: 1})
	for _, release := range []func(*ledger.Tx){
		func(*ledger.Tx) { b.wait(DefaultBusyPause) },
		func(tx *ledger.Tx) { b.say(tx, ledger.Busy, 0) },
	} {
		tx := b.submit(1)
		b.say(tx, ledger.Busy, 1)
		if err := b.Submit(b.now, b.draft(2, 1), 0); !errors.Is(err, ErrCongested) {
			t.Fatalf("got %v", err)
		}
		b.submit(2)
		release(tx)
	}
	b.submit(1)
}

func TestRetryBusyNeverGivesUp(t *testing.T) {
	b := newBench(t, Config{Replicas: 4, RetryBusy: true})
	tx := b.submit(1)
	b.sent(0, 1)
	b.say(tx, ledger.Busy, 0, 1)
	b.is(tx, ledger.Pending)
	b.wait(DefaultBusyPause)
	b.sent(1)
}

func TestAFullLinkCountsAsBusy(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	b.full[1] = true
	b.submit(1)
	b.sent(0)
	b.full[0] = true
	b.is(b.submit(1), ledger.Busy)
	clear(b.full)
	b.wait(DefaultBusyPause)
	b.sent(1)
}

func TestUnknownWaitsForThoseWhoMayKnow(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	known, lost, forgotten := b.submit(1), b.submit(1), b.submit(1)
	for _, tx := range []*ledger.Tx{known, lost, forgotten} {
		b.say(tx, ledger.OutcomeUnknown, 0, 1)
		b.is(tx, ledger.Pending)
	}
	b.say(known, ledger.Committed, 2, 3)
	b.is(known, ledger.Committed)
	b.say(forgotten, ledger.OutcomeUnknown, 2, 3)
	b.is(forgotten, ledger.OutcomeUnknown)
	b.wait(timeout)
	b.is(lost, ledger.OutcomeUnknown)
}

func TestLaggingReplicasDoNotRefuseANonceThatTheLeaderTook(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	taken, far := b.submit(1), b.submit(1)
	b.say(taken, ledger.NonceTooFar, 0, 2)
	b.is(taken, ledger.Pending)
	b.say(taken, ledger.Committed, 1, 0)
	b.is(taken, ledger.Committed)
	b.say(far, ledger.NonceTooFar, 0, 1, 2, 3)
	b.is(far, ledger.NonceTooFar)
}

func TestAFullLedgerEndsATransactionOnlyWhenItsLeaderAgrees(t *testing.T) {
	b := newBench(t, Config{Replicas: 4})
	taken, dropped := b.submit(1), b.submit(1)
	for _, tx := range []*ledger.Tx{taken, dropped} {
		b.say(tx, ledger.LedgerFull, 0, 2, 3)
		b.is(tx, ledger.Pending)
	}
	b.say(taken, ledger.Committed, 1, 0)
	b.is(taken, ledger.Committed)
	b.say(dropped, ledger.LedgerFull, 1) // unasked, long after it admitted the transaction
	b.is(dropped, ledger.LedgerFull)
}

func TestThePendingSetIsBounded(t *testing.T) {
	b := newBench(t, Config{Replicas: 4, Limit: 2})
	tx := b.submit(0)
	if err := b.Submit(0, tx, 0); !errors.Is(err, ErrDuplicate) {
		t.Fatalf("a second submission gave %v", err)
	}
	b.submit(0)
	if err := b.Submit(0, b.draft(0), 0); !errors.Is(err, ErrFull) {
		t.Fatalf("a third transaction gave %v", err)
	}
	b.Forget(tx.ID)
	b.Abandon()
	if b.Pending() != 0 || len(b.outcomes) != 1 {
		t.Fatalf("%d pending and %d ended, want 0 and 1", b.Pending(), len(b.outcomes))
	}
}

// Whatever f replicas say, and whenever, they decide nothing while a correct one may hold the transaction.
func FuzzFaultyReplicasDecideNothing(f *testing.F) {
	f.Add([]byte{0, 11, 1, 11, 2, 90, 0, 1, 1, 1, 3, 0, 0, 12, 1, 12, 2, 250})
	f.Fuzz(func(t *testing.T, script []byte) {
		b := newBench(t, Config{Replicas: 7})
		tx := b.submit(2)
		for ; len(script) >= 2; script = script[2:] {
			switch step, value := int(script[0]%5), script[1]; step {
			case 0, 1:
				b.say(tx, ledger.Outcome(value%16), 2-step)
			case 2:
				b.wait(time.Duration(value) * 100 * time.Millisecond)
			default:
				b.Route(b.now, 5-step, slices.Repeat([]int{int(value % 8)}, 7))
			}
		}
		if b.Pending() != 1 || b.Leader(2) != 2 {
			t.Fatalf("outcome %v, leader %d", b.outcomes[tx.ID], b.Leader(2))
		}
	})
}

func BenchmarkSubmitAndConfirm(bm *testing.B) {
	b := newBench(bm, Config{Replicas: 4})
	txs := make([]*ledger.Tx, 1<<14)
	for i := range txs {
		txs[i] = b.draft(byte(i % 4))
	}
	for i := 0; bm.Loop(); i++ {
		_ = b.Submit(time.Duration(i), txs[i%len(txs)], i)
		old := txs[(i+len(txs)/2)%len(txs)]
		b.say(old, ledger.Committed, 0, 1, 2, 3)
		b.sends = b.sends[:0]
		delete(b.outcomes, old.ID)
	}
}
