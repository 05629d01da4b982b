package workload

import (
	"errors"
	"fmt"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// fundedPasses is how many passes genesis pays for with no help from credits or resets. It is more than any run
// makes, so no order of confirmation, delay or refusal can leave a debit unpaid.
const fundedPasses = 1_000_000_000_000

// funds are the opening balances, by the numbers of the script.
type funds struct{ accounts, objects []ledger.Amount }

// fund gives each account and object fundedPasses times what it pays out in a pass, apart from debits that must fail.
func (s *script) fund(warn func(string)) (funds, error) {
	f := funds{make([]ledger.Amount, len(s.accounts.names)), make([]ledger.Amount, len(s.objects.names))}
	var total ledger.Amount
	for _, t := range s.transfers {
		amount, sources := s.amount(&t), f.accounts
		if t.kind == withdraw {
			sources = f.objects
		}
		if s.generated && amount == unpayable {
			continue
		}
		if _, overflow := total.AddOverflow(&total, &amount); overflow {
			return funds{}, errors.New("funding the transactions and their resets takes more than 256 bits")
		}
		sources[t.from].Add(&sources[t.from], &amount)
	}

	passes := ledger.Amount{fundedPasses}
	if most := new(ledger.Amount).SetAllOne(); !total.IsZero() && most.Div(most, &total).Lt(&passes) {
		passes = *most
		warn(fmt.Sprintf("the amounts are so large that 256 bits fund only %s passes; after those, a late reset can cause aborts", passes.Dec()))
	}
	for _, balances := range [][]ledger.Amount{f.accounts, f.objects} {
		for i := range balances {
			balances[i].Mul(&balances[i], &passes)
		}
	}
	return f, nil
}

// open adds the holders of a file of balances to the script, and returns their funds. All others open empty.
func (s *script) open(opening *openingBalances, path string, warn func(string)) (funds, error) {
	payers, unlisted := 0, 0
	for account, debits := range s.debitCounts(0, s.original) {
		if _, listed := opening.holders.index[s.accounts.names[account]]; debits > 0 {
			if payers++; !listed {
				unlisted++
			}
		}
	}
	if unlisted == payers {
		return funds{}, fmt.Errorf("%s: it lists none of the workload's %d payers; both must name accounts alike, by address or by number", path, payers)
	}
	if unlisted > 0 {
		warn(fmt.Sprintf("%s: %d of the workload's %d payers are not listed, and open with nothing", path, unlisted, payers))
	}

	f := funds{make([]ledger.Amount, len(s.accounts.names)), make([]ledger.Amount, len(s.objects.names))}
	for i, holder := range opening.holders.names {
		if account := int(s.accounts.add(holder)); account < len(f.accounts) {
			f.accounts[account] = opening.amounts[i]
		} else {
			f.accounts = append(f.accounts, opening.amounts[i])
		}
	}
	if err := s.checkLimits(); err != nil {
		return funds{}, fmt.Errorf("%s: together with the workload, %w", path, err)
	}
	return f, nil
}

// buildGenesis names the funds by address. It leaves out empty accounts, and objects that nothing withdraws from.
func (w *Workload) buildGenesis(f funds, spec Spec) *ledger.Genesis {
	g := &ledger.Genesis{Accounts: make(map[ledger.Address]ledger.Amount, len(f.accounts)), Objects: map[ledger.Address]ledger.Object{}}
	for account, balance := range f.accounts {
		if !balance.IsZero() {
			g.Accounts[w.ring.address(uint32(account))] = balance
		}
	}
	for object, callers := range w.script.callers {
		if len(callers) == 0 {
			continue
		}
		allow := make([]ledger.Address, len(callers))
		for i, caller := range callers {
			allow[i] = w.ring.address(caller)
		}
		slices.SortFunc(allow, ledger.Address.Compare)
		g.Objects[w.script.objects.names[object]] = ledger.Object{Balance: f.objects[object], Allow: allow}
	}
	if spec.Assign == AssignBalanced {
		g.Assign = map[ledger.Address]int{}
		for account, instance := range w.script.balance(spec.Instances) {
			if instance != unplaced {
				g.Assign[w.ring.address(uint32(account))] = int(instance)
			}
		}
	}
	return g
}
