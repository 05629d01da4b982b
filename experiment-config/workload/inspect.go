package workload

import (
	"cmp"
	"math"
	"slices"

	"github.com/orthrus-bft/orthrus/experiment-config/workload/internal/trace"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A Report describes a file. Exactly one of its parts is set.
type Report struct {
	Trace    *TraceReport
	Balances *BalancesReport
}

// A TraceReport describes one pass of a trace. Only Resets counts the transactions that reset the balances.
type TraceReport struct {
	Transactions int `json:"transactions"`
	Payments     int `json:"payments"`
	// PaymentsDrawn says that some rows have no call data, so that Spec.Payments and Spec.Seed chose their type.
	PaymentsDrawn  bool    `json:"payments_drawn"`
	PaymentPercent float64 `json:"payment_percent"`
	Payers         int     `json:"payers"`
	// Accounts counts payers and the receivers of payments.
	Accounts int `json:"accounts"`
	Objects  int `json:"objects"`
	// TotalValue is in wei.
	TotalValue string `json:"total_value"`
	Resets     int    `json:"reset_transactions"`
	// TopPayerPercent is the share of transactions that the busiest payer sends.
	TopPayerPercent     float64 `json:"top_payer_percent"`
	TopTenPayersPercent float64 `json:"top_10_payers_percent"`
	TopHundredthPercent float64 `json:"top_1_percent_of_payers_percent"`
	// Buckets holds the load under each assign policy.
	Buckets struct {
		Hash     BucketLoad `json:"hash"`
		Balanced BucketLoad `json:"balanced"`
	} `json:"buckets"`
}

// BucketLoad is how a policy spreads a trace over the instances' buckets.
type BucketLoad struct {
	Transactions []int `json:"transactions"`
	// Imbalance is the fullest bucket over the mean. When that bucket saturates, the cluster runs at 1/Imbalance of its capacity.
	Imbalance float64 `json:"imbalance"`
}

// A BalancesReport describes a file of balances.
type BalancesReport struct {
	Balances int `json:"balances"`
	Zero     int `json:"zero_balances"`
	// TotalValue is in wei.
	TotalValue string `json:"total_value"`
}

// Inspect describes Spec.File, which may be a trace or a file of balances, with Spec.Instances buckets. warn may be nil.
func Inspect(spec Spec, warn func(string)) (Report, error) {
	if warn == nil {
		warn = func(string) {}
	}
	spec.Assign = AssignBalanced // the report covers it, so it needs what that policy needs
	if err := spec.Validate(); err != nil {
		return Report{}, err
	}
	builder, opening := newTraceBuilder(spec), new(openingBalances)
	payers := payerKeys{ring: newKeyring()}
	defer payers.ring.stop()
	err := trace.Read(spec.File, warn, func(record *trace.Record) error {
		if len(opening.amounts) > 0 || builder.script.len() == 0 && record.Kind == trace.Balance {
			return opening.add(record)
		}
		if err := builder.add(record); err != nil {
			return err
		}
		payers.addLatest(&builder.script)
		return nil
	})
	if err != nil {
		return Report{}, err
	}
	if len(opening.amounts) > 0 {
		return Report{Balances: opening.report()}, nil
	}
	s, err := builder.finish(spec, warn)
	if err != nil {
		return Report{}, err
	}
	report := s.report(spec.Instances, &payers)
	report.PaymentsDrawn, report.TotalValue = builder.untyped > 0, builder.total.Dec()
	return Report{Trace: report}, nil
}

// payerKeys derives only the payers' keys: the buckets do not depend on the receivers.
type payerKeys struct {
	ring  *keyring
	place []uint32 // for each account, its number in the ring plus one; 0 if it has not paid
}

func (p *payerKeys) addLatest(s *script) {
	p.place = append(p.place, make([]uint32, len(s.accounts.names)-len(p.place))...)
	if payer := s.transfers[len(s.transfers)-1].from; p.place[payer] == 0 {
		p.ring.add(s.accounts.names[payer])
		p.place[payer] = uint32(p.ring.size)
	}
}

func (p *payerKeys) address(account int) ledger.Address { return p.ring.address(p.place[account] - 1) }

func (o *openingBalances) report() *BalancesReport {
	report := &BalancesReport{Balances: len(o.amounts), TotalValue: o.total.Dec()}
	for _, amount := range o.amounts {
		if amount.IsZero() {
			report.Zero++
		}
	}
	return report
}

func (s *script) report(instances int, payers *payerKeys) *TraceReport {
	r := &TraceReport{Transactions: s.original, Accounts: len(s.accounts.names), Objects: len(s.objects.names)}
	s.accounts.index, s.objects.index = nil, nil
	for i := range s.original {
		if s.transaction(i)[0].kind == pay {
			r.Payments++
		}
	}
	r.PaymentPercent = ratio(100*r.Payments, s.original)
	s.appendResets(s.play(nil))
	r.Resets = s.len() - s.original

	debits := s.debitCounts(0, s.original)
	payers.ring.finish()
	hash, placed := new(ledger.Genesis).Assigner(instances), s.balance(instances)
	r.Buckets.Hash = bucketLoad(debits, instances, func(account int) int { return hash.Assign(payers.address(account)) })
	r.Buckets.Balanced = bucketLoad(debits, instances, func(account int) int { return int(placed[account]) })

	busiest := slices.DeleteFunc(debits, func(count uint32) bool { return count == 0 })
	slices.SortFunc(busiest, func(a, b uint32) int { return cmp.Compare(b, a) })
	r.Payers = len(busiest)
	top := func(payers int) float64 {
		sent := 0
		for _, count := range busiest[:min(payers, r.Payers)] {
			sent += int(count)
		}
		return ratio(100*sent, s.original)
	}
	r.TopPayerPercent, r.TopTenPayersPercent, r.TopHundredthPercent = top(1), top(10), top((r.Payers+99)/100)
	return r
}

func bucketLoad(debits []uint32, instances int, instanceOf func(account int) int) BucketLoad {
	load, total := make([]int, instances), 0
	for account, count := range debits {
		if count > 0 {
			load[instanceOf(account)] += int(count)
			total += int(count)
		}
	}
	return BucketLoad{Transactions: load, Imbalance: ratio(slices.Max(load)*instances, total)}
}

// ratio returns a/b to two decimals.
func ratio(a, b int) float64 { return math.Round(100*float64(a)/float64(b)) / 100 }
