package state

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func TestNoncesInAnyOrderEndAsAWatermark(t *testing.T) {
	const count = 40
	for seed := range uint64(100) {
		var s Nonces
		used, next := map[uint64]bool{}, uint64(0)
		for _, n := range rand.New(rand.NewPCG(seed, 0)).Perm(count) {
			s.Add(uint64(n))
			used[uint64(n)], next = true, max(next, uint64(n)+1)
			for nonce := range uint64(count + 1) {
				if s.Has(nonce) != used[nonce] || s.Next() != next {
					t.Fatalf("%+v is wrong about %d, or its next is not %d", s, nonce, next)
				}
			}
		}
		if s.low != count || s.pages != nil {
			t.Fatalf("ended as %+v", s)
		}
	}
}

func TestTheHighestNonceDoesNotWrap(t *testing.T) {
	var s Nonces
	s.Add(math.MaxUint64)
	s.Add(0)
	var e Encoder
	s.encode(&e)
	d := &Decoder{rest: e.Result()}
	if s = decodeNonces(d); d.Close() != nil || !s.Has(math.MaxUint64) || s.Has(1) || s.Next() != math.MaxUint64 {
		t.Errorf("%+v, %v", s, d.Close())
	}
}

func TestTheWindowBoundsDistanceAndGaps(t *testing.T) {
	const window = 3
	var s Nonces
	for nonce := uint64(1); nonce < 100; nonce++ { // 0 is abandoned
		if s.TooFar(nonce, window) {
			t.Fatalf("one gap jams nonce %d", nonce)
		}
		s.Add(nonce)
	}
	if s.TooFar(102, window) || !s.TooFar(103, window) || s.TooFar(1<<60, 0) {
		t.Error("the window does not start at Next")
	}
	s.Add(101)
	s.Add(103)
	if !s.TooFar(105, window) || s.TooFar(104, window) || s.TooFar(0, window) {
		t.Error("a set with all its gaps should admit just the nonces that open no other")
	}
}

func TestRecentForgetsTheOldestButNeverAnOpenTransaction(t *testing.T) {
	const limit, total, open = 64, 1000, 5
	r := newRecent(limit)
	user := func(n uint64) *ledger.TxID { return &ledger.TxID{byte(n), byte(n >> 8)} }
	for n := range uint64(total) {
		outcome := ledger.Committed
		if n == open {
			outcome = ledger.Pending
		}
		r.add(AccountID(n%3), n, user(n), outcome)
		if _, known := r.find(0, 0); known != (n < limit) {
			t.Fatalf("after %d uses the first is known: %t", n+1, known)
		}
	}
	for n := range uint64(total) {
		use, known := r.find(AccountID(n%3), n)
		if known != (n >= total-limit || n == open) || known && use.user != *user(n) {
			t.Fatalf("use %d: %+v, known %t", n, use, known)
		}
	}
	r.update(open%3, open, user(open), ledger.ContractFailed)
	if use, _ := r.find(open%3, open); use.outcome != ledger.ContractFailed || len(r.open) != 0 || len(r.ring) != limit {
		t.Errorf("settled as %s, with %d still open and a ring of %d", use.outcome, len(r.open), len(r.ring))
	}
}

func TestManyGapsSpanPages(t *testing.T) {
	const count = 16 * pageRuns
	var s Nonces
	used, gaps := make([]bool, count+1), 0
	for step, nonce := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
		opens := nonce > 0 && !used[nonce-1] && !used[nonce+1]
		if s.Has(uint64(nonce)) || s.opensGap(uint64(nonce)) != opens {
			t.Fatalf("nonce %d: used %v, opens a gap %v", nonce, s.Has(uint64(nonce)), !opens)
		}
		used[nonce], gaps = true, gaps+s.Add(uint64(nonce))
		if gaps != s.gaps() || slices.ContainsFunc(s.pages, func(runs []run) bool { return len(runs) == 0 || len(runs) >= pageRuns }) {
			t.Fatalf("%d gaps, counted as %d, or a page of a wrong length", s.gaps(), gaps)
		}
		if step == count/2 {
			var e Encoder
			s.encode(&e)
			s = decodeNonces(&Decoder{rest: e.Result()})
			for nonce, want := range used {
				if s.Has(uint64(nonce)) != want || len(s.pages) < 4 {
					t.Fatalf("after a snapshot of %d pages, nonce %d is used: %v", len(s.pages), nonce, !want)
				}
			}
		}
	}
	if s.low != count || s.pages != nil {
		t.Errorf("the watermark is %d, under %d pages", s.low, len(s.pages))
	}
}
