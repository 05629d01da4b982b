package workload

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A reset pays at most this many accounts, so that it stays near the size of other transactions.
const maxResetCredits = 64

// The gains of a pass are how far it moves each balance. An account that loses has its loss, and is marked.
type gains struct {
	accounts, objects []ledger.Amount
	lost              []bool
	unpaid            int // transactions that the opening balances cannot pay
}

func (g *gains) move(account uint32, amount *ledger.Amount, loss bool) {
	switch held := &g.accounts[account]; {
	case g.lost[account] == loss:
		held.Add(held, amount)
	case held.Lt(amount):
		held.Sub(amount, held)
		g.lost[account] = loss
	default:
		held.Sub(held, amount)
	}
}

// canPay reports whether an account that opened with a balance now holds amount.
func (g *gains) canPay(account uint32, opening, amount ledger.Amount) bool {
	if g.lost[account] {
		return !opening.Sub(&opening, &g.accounts[account]).Lt(&amount)
	}
	return !opening.Add(&opening, &g.accounts[account]).Lt(&amount)
}

// play runs the workload's own transactions in order. With opening balances, those that they cannot pay move nothing.
func (s *script) play(opening []ledger.Amount) *gains {
	accounts := len(s.accounts.names)
	g := &gains{accounts: make([]ledger.Amount, accounts), lost: make([]bool, accounts), objects: make([]ledger.Amount, len(s.objects.names))}
	for i := range s.original {
		tx := s.transaction(i)
		if opening != nil && slices.ContainsFunc(tx, func(t transfer) bool { return !g.canPay(t.from, opening[t.from], s.amount(&t)) }) {
			g.unpaid++
			continue
		}
		for _, t := range tx {
			amount := s.amount(&t)
			g.move(t.from, &amount, true)
			if t.kind == pay {
				g.move(t.to, &amount, false)
			} else {
				g.objects[t.to].Add(&g.objects[t.to], &amount)
			}
		}
	}
	return g
}

// appendResets ends the pass with transactions in which every account and object that gained pays those that lost.
// Gains equal losses, so this restores every balance, with one transaction for nearly every winner. It consumes g.
func (s *script) appendResets(g *gains) {
	s.listCallers(g.objects)
	loser := uint32(0)
	repay := func(kind transferKind, winner uint32, gain *ledger.Amount) {
		for credits := 1; !gain.IsZero(); credits++ {
			for !g.lost[loser] || g.accounts[loser].IsZero() {
				loser++
			}
			loss := &g.accounts[loser]
			amount := *loss
			if gain.Lt(loss) {
				amount = *gain
			}
			s.add(kind, winner, loser, &amount)
			loss.Sub(loss, &amount)
			if gain.Sub(gain, &amount).IsZero() || credits%maxResetCredits == 0 {
				s.end()
			}
		}
	}
	for account := range g.accounts {
		if !g.lost[account] {
			repay(pay, uint32(account), &g.accounts[account])
		}
	}
	for object := range g.objects {
		repay(withdraw, uint32(object), &g.objects[object])
	}
}

// listCallers finds the allow list of each object that gains. A withdrawal needs a payer on that list, and once an
// object has one, so does every set. So it lists all who call the object.
func (s *script) listCallers(gained []ledger.Amount) {
	s.callers = make([][]uint32, len(gained))
	for _, t := range s.transfers {
		if t.kind == call && !gained[t.to].IsZero() {
			s.callers[t.to] = append(s.callers[t.to], t.from)
		}
	}
	for object, callers := range s.callers {
		slices.Sort(callers)
		s.callers[object] = slices.Compact(callers)
	}
}
