package workload

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	paperTransactions, paperAccounts = 200_000, 18_000
	// A shorter pass could not show shares of a hundredth of a percent.
	shortestPass = 10_000
	// Generated amounts are from 1 to this many units.
	largestAmount = 1_000_000
	// Post-merge Ethereum blocks have about one called contract for each ten payers.
	accountsPerObject = 10
)

// unpayable is more than a generated genesis holds in all, and leaves room for a second payer's amount.
var unpayable = ledger.Amount{3: 1 << 63}

// Each kind of random choice has its own sequence, so that changing one share changes nothing else.
const (
	payerChoices = iota + 1
	typeChoices
	multiPayerChoices
	underfundedChoices
	detailChoices
	payloadChoices
)

func random(seed, choices uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, choices)) }

// passLength keeps the paper's ratio of transactions to accounts.
func passLength(accounts int) int {
	return min(max(int(int64(accounts)*paperTransactions/paperAccounts), shortestPass), MaxAccounts)
}

// generate draws n transactions. Shares are exact, and every account pays at least once if n allows it.
func generate(spec Spec, n int) *script {
	s := &script{transfers: make([]transfer, 0, n), ends: make([]uint32, 0, n), original: n, generated: true}
	for i := range spec.Accounts {
		s.accounts.add(numbered(uint64(i + 1)))
	}
	for i := range spec.Accounts/accountsPerObject + 1 {
		s.objects.add(numbered(uint64(spec.Accounts + i + 1)))
	}

	rng := random(spec.Seed, payerChoices)
	accounts, objects := newZipf(spec.Accounts, spec.Skew, rng), newZipf(len(s.objects.names), 1, rng)
	payers := make([]uint32, n)
	for i := range payers {
		if i < spec.Accounts {
			payers[i] = accounts.byRank[i]
		} else {
			payers[i] = accounts.draw(rng)
		}
	}
	rng.Shuffle(n, func(i, j int) { payers[i], payers[j] = payers[j], payers[i] })

	payments := newQuota(n, spec.Payments, random(spec.Seed, typeChoices))
	shared := newQuota(n, spec.MultiPayer, random(spec.Seed, multiPayerChoices))
	underfunded := newQuota(n, spec.Underfunded, random(spec.Seed, underfundedChoices))
	rng = random(spec.Seed, detailChoices)
	other := func(than uint32) uint32 {
		return (than + 1 + rng.Uint32N(uint32(spec.Accounts-1))) % uint32(spec.Accounts)
	}
	for _, payer := range payers {
		kind, target, receiver := call, objects.draw(rng), other(payer)
		if payments.next() {
			kind, target = pay, receiver
		}
		from := [2]uint32{payer, other(payer)}
		amounts := [2]ledger.Amount{{1 + rng.Uint64N(largestAmount)}, {1 + rng.Uint64N(largestAmount)}}
		debits, short := 1, rng.IntN(2)
		if shared.next() {
			debits = 2
		}
		if underfunded.next() {
			amounts[short%debits] = unpayable
		}
		for i := range debits {
			s.add(kind, from[i], target, &amounts[i])
		}
		s.end()
	}
	return s
}

// A quota says yes to an exact share of a known number of questions, at random places.
type quota struct {
	yes, left int
	rng       *rand.Rand
}

func newQuota(n int, percent float64, rng *rand.Rand) *quota {
	return &quota{yes: int(math.Round(float64(n) * percent / 100)), left: n, rng: rng}
}

func (q *quota) next() bool {
	chosen := q.rng.IntN(q.left) < q.yes
	q.left--
	if chosen {
		q.yes--
	}
	return chosen
}

// A zipf draws the item of rank k with a weight of 1/k^exponent. The standard library's needs an exponent above 1.
type zipf struct {
	cumulative []float64
	byRank     []uint32
}

func newZipf(n int, exponent float64, rng *rand.Rand) zipf {
	z := zipf{cumulative: make([]float64, n), byRank: make([]uint32, n)}
	sum := 0.0
	for k, item := range rng.Perm(n) {
		// Rounded, so that processors whose Pow differs in the last bit draw the same workload.
		sum += float64(float32(math.Pow(float64(k+1), -exponent)))
		z.cumulative[k], z.byRank[k] = sum, uint32(item)
	}
	return z
}

func (z zipf) draw(rng *rand.Rand) uint32 {
	k, _ := slices.BinarySearch(z.cumulative, rng.Float64()*z.cumulative[len(z.cumulative)-1])
	return z.byRank[k]
}
