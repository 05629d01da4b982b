package escrow

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// source is where a credit or refund was settled. It decides which cuts cover the money.
type source struct {
	verdicts []blockID // settled from the plogs: the blocks that hold its transaction's verdicts
	inGlog   position  // or else settled in the glog, by this block
}

type blockID struct {
	instance int
	sn       uint64
}

func (id blockID) in(cut []uint64) bool { return id.sn < cut[id.instance] }

func (s *source) coveredBy(b *block) bool {
	if len(s.verdicts) == 0 {
		return s.inGlog.below(b.bar)
	}
	for _, id := range s.verdicts {
		if !id.in(b.cut) {
			return false
		}
	}
	return true
}

// inbox is the money that a shard's accounts have been paid and that its instance's cut does not cover yet.
type inbox struct {
	parcels []parcel
	entries []entry // those of each parcel in turn
}

// parcel is a run of entries with one source, so that coverage is tested once a block, not once a payment.
type parcel struct {
	source  *source
	entries int
}

type entry struct {
	account state.AccountID
	amount  ledger.Amount
}

// canSpend reports whether a debit fits the spendable balance. That is never the live balance:
// which uncovered credits have arrived differs from replica to replica.
func canSpend(account *state.Account, debit *ledger.Amount) bool {
	var amount ledger.Amount
	amount.Sub(&account.Balance, &account.Uncovered)
	return !amount.Lt(debit)
}

// receive adds money to an account's balance, where it is not yet spendable.
func (s *shard) receive(p *payment) {
	id := s.Touch(p.account)
	account := s.At(id)
	account.Balance.Add(&account.Balance, p.amount)
	account.Uncovered.Add(&account.Uncovered, p.amount)

	in := &s.inbox
	if len(in.parcels) == 0 || in.parcels[len(in.parcels)-1].source != p.from {
		in.parcels = append(in.parcels, parcel{source: p.from})
	}
	in.parcels[len(in.parcels)-1].entries++
	added := grow(&in.entries)
	added.account = id
	added.amount.Set(p.amount)
}

// cover makes spendable all that a block's cut covers. All of that has arrived, since the cut has executed.
func (s *shard) cover(b *block) {
	s.Lock()
	defer s.Unlock()
	in := &s.inbox
	rest, kept := in.entries, in.entries[:0]
	in.parcels = slices.DeleteFunc(in.parcels, func(p parcel) bool {
		var entries []entry
		entries, rest = rest[:p.entries], rest[p.entries:]
		if !p.source.coveredBy(b) {
			kept = append(kept, entries...)
			return false
		}
		for i := range entries {
			account := s.At(entries[i].account)
			account.Uncovered.Sub(&account.Uncovered, &entries[i].amount)
		}
		return true
	})
	in.parcels, in.entries = shrink(in.parcels), shrink(kept)
}

// shrink gives back the room that a list took while its instance was stalled.
func shrink[T any](list []T) []T {
	if cap(list) > 1<<15 && len(list) < cap(list)/16 {
		return append(make([]T, 0, cap(list)/2), list...)
	}
	return list
}

func (s *shard) encodeInbox(e *state.Encoder) {
	e.Count(len(s.inbox.parcels))
	rest := s.inbox.entries
	for _, p := range s.inbox.parcels {
		e.Count(len(p.source.verdicts))
		for _, id := range p.source.verdicts {
			e.Count(id.instance)
			e.Number(id.sn)
		}
		e.Number(p.source.inGlog.rank)
		e.Count(p.source.inGlog.instance)
		e.Count(p.entries)
		for i := range p.entries {
			e.Address(s.Address(rest[i].account))
			e.Amount(&rest[i].amount)
		}
		rest = rest[p.entries:]
	}
}

func (s *shard) decodeInbox(d *state.Decoder, instances int) {
	for range d.Items() {
		p := parcel{source: &source{}}
		for range d.Items() {
			p.source.verdicts = append(p.source.verdicts, blockID{d.Index(instances), d.Number()})
		}
		p.source.inGlog = position{d.Number(), d.Index(instances)}
		for range d.Items() {
			id, found := s.Find(new(d.Address()))
			d.Require(found, "a credit has no account")
			s.inbox.entries = append(s.inbox.entries, entry{id, d.Amount()})
			p.entries++
		}
		s.inbox.parcels = append(s.inbox.parcels, p)
	}
}
