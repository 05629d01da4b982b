package workload

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/orthrus-bft/orthrus/experiment-config/workload/internal/trace"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

var errTotalTooLarge = errors.New("the amounts up to here add up to more than 256 bits")

// A traceBuilder turns the records of a trace into a script.
type traceBuilder struct {
	script   script
	payments float64 // the chance that an untyped record is a payment
	rng      *rand.Rand
	untyped  int
	total    ledger.Amount
}

func newTraceBuilder(spec Spec) *traceBuilder {
	return &traceBuilder{payments: spec.Payments / 100, rng: random(spec.Seed, typeChoices)}
}

func (b *traceBuilder) add(record *trace.Record) error {
	s, kind, target := &b.script, call, record.To
	switch record.Kind {
	case trace.Balance:
		return errors.New("this is a balance, not a transaction; give a file of balances with --balances")
	case trace.Payment:
		kind = pay
	case trace.Untyped:
		if b.untyped++; b.rng.Float64() < b.payments {
			kind = pay
		}
	case trace.Creation:
		digest := sha256.Sum256(binary.BigEndian.AppendUint64(record.From[:], uint64(s.len())))
		copy(target[:], digest[:])
	}
	if _, overflow := b.total.AddOverflow(&b.total, &record.Amount); overflow {
		return errTotalTooLarge
	}
	from, targets := s.accounts.add(record.From), &s.objects
	if kind == pay {
		targets = &s.accounts
	}
	s.add(kind, from, targets.add(target), &record.Amount)
	s.end()
	s.original++
	return s.checkLimits()
}

// finish returns the script, and warns of the settings that a trace overrides.
func (b *traceBuilder) finish(spec Spec, warn func(string)) (*script, error) {
	if b.script.len() == 0 {
		return nil, fmt.Errorf("%s: there are no transactions in it", spec.File)
	}
	if spec.MultiPayer != 0 || spec.Underfunded != 0 {
		warn("multi_payer and underfunded shape only a generated workload; they have no effect on " + spec.File)
	}
	if b.untyped == 0 && spec.Payments != DefaultSpec().Payments {
		warn("payments has no effect on " + spec.File + ": its call data decides which transactions are payments")
	}
	return &b.script, nil
}

// openingBalances is the content of a file of balances.
type openingBalances struct {
	holders roster
	amounts []ledger.Amount
	total   ledger.Amount
}

func (o *openingBalances) add(record *trace.Record) error {
	if record.Kind != trace.Balance {
		return errors.New("this is a transaction, not a balance; give a trace with --workload")
	}
	if i := int(o.holders.add(record.From)); i < len(o.amounts) {
		if o.amounts[i] != record.Amount {
			return fmt.Errorf("the account is listed twice: with %s wei before, and %s wei here", o.amounts[i].Dec(), record.Amount.Dec())
		}
		return nil
	}
	o.amounts = append(o.amounts, record.Amount)
	if len(o.amounts) > MaxAccounts {
		return fmt.Errorf("more than the limit of %d accounts", MaxAccounts)
	}
	if _, overflow := o.total.AddOverflow(&o.total, &record.Amount); overflow {
		return errTotalTooLarge
	}
	return nil
}

// readScript reads or generates the workload's own transactions. It gives ring the accounts of a trace as they appear.
func readScript(spec Spec, ring *keyring, warn func(string)) (*script, error) {
	if spec.File == "" {
		return generate(spec, passLength(spec.Accounts)), nil
	}
	builder := newTraceBuilder(spec)
	err := trace.Read(spec.File, warn, func(record *trace.Record) error {
		if err := builder.add(record); err != nil {
			return err
		}
		ring.add(builder.script.accounts.names[ring.size:]...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return builder.finish(spec, warn)
}

func readBalances(path string, warn func(string)) (*openingBalances, error) {
	opening := new(openingBalances)
	if err := trace.Read(path, warn, opening.add); err != nil {
		return nil, err
	}
	if len(opening.amounts) == 0 {
		return nil, fmt.Errorf("%s: there are no balances in it", path)
	}
	return opening, nil
}
