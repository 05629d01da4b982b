package escrow

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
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
//
// A parcel is booked when its money is in the accounts, as uncovered. That waits until someone reads a live
// balance, since no verdict depends on it. So the payer's task leaves the payee's account alone, and an account
// stays in the cache of the one core that runs its instance.
type inbox struct {
	payments
	// The booked ones come first.
	bookedParcels, bookedEntries int
}

func (in *inbox) unbooked() int { return len(in.entries) - in.bookedEntries }

// mostUnbooked bounds the entries that a query may have to book first.
const mostUnbooked = 1 << 13

// payments is credits and refunds, in the order of their settlement.
type payments struct {
	parcels []parcel
	entries []entry // those of each parcel in turn
}

func (p *payments) add(account *ledger.Address, amount *ledger.Amount, from *source) {
	if len(p.parcels) == 0 || p.parcels[len(p.parcels)-1].source != from {
		p.parcels = append(p.parcels, parcel{source: from})
	}
	p.parcels[len(p.parcels)-1].entries++
	added := grow(&p.entries)
	added.address = *account
	added.amount.Set(amount)
}

// parcel is a run of entries with one source, so that coverage is tested once a block, not once a payment.
type parcel struct {
	source  *source
	entries int
}

type entry struct {
	address ledger.Address
	account state.AccountID // once it is booked
	amount  ledger.Amount
}

// canSpend reports whether a debit fits the spendable balance. That is never the live balance:
// which uncovered credits have arrived differs from replica to replica.
func canSpend(account *state.Account, debit *ledger.Amount) bool {
	var amount ledger.Amount
	amount.Sub(&account.Balance, &account.Uncovered)
	return !amount.Lt(debit)
}

func (s *shard) receive(paid *payments) {
	s.Lock()
	defer s.Unlock()
	in := &s.inbox
	in.parcels, in.entries = append(in.parcels, paid.parcels...), append(in.entries, paid.entries...)
	s.unbooked.Add(int64(len(paid.entries)))
	if in.unbooked() > mostUnbooked {
		s.book()
	}
}

// book brings the live balances up to date. The caller holds the lock, unless no task is out.
func (s *shard) book() {
	in := &s.inbox
	s.addToBalances(in.entries[in.bookedEntries:])
	for i := in.bookedEntries; i < len(in.entries); i++ {
		account := s.At(in.entries[i].account)
		account.Uncovered.Add(&account.Uncovered, &in.entries[i].amount)
	}
	s.unbooked.Add(int64(-in.unbooked()))
	in.bookedParcels, in.bookedEntries = len(in.parcels), len(in.entries)
}

func (s *shard) addToBalances(entries []entry) {
	for some := range slices.Chunk(entries, state.LockedTxs) {
		s.Prefetch(len(some), func(i int) *ledger.Address { return &some[i].address })
		for i := range some {
			some[i].account = s.Touch(&some[i].address)
			account := s.At(some[i].account)
			account.Balance.Add(&account.Balance, &some[i].amount)
		}
	}
}

// cover makes spendable all that a block's cut covers. All of that has arrived, since the cut has executed.
func (s *shard) cover(b *block) {
	s.Lock()
	defer s.Unlock()
	old := s.inbox
	kept := inbox{payments: payments{old.parcels[:0], old.entries[:0]}}
	for i, p := range old.parcels {
		entries, booked := old.entries[:p.entries], i < old.bookedParcels
		old.entries = old.entries[p.entries:]
		switch {
		case !p.source.coveredBy(b):
			kept.parcels, kept.entries = append(kept.parcels, p), append(kept.entries, entries...)
			if booked {
				kept.bookedParcels, kept.bookedEntries = len(kept.parcels), len(kept.entries)
			}
		case booked:
			for i := range entries {
				account := s.At(entries[i].account)
				account.Uncovered.Sub(&account.Uncovered, &entries[i].amount)
			}
		default:
			s.addToBalances(entries)
		}
	}
	clear(old.parcels[len(kept.parcels):])
	kept.parcels, kept.entries = shrink(kept.parcels), shrink(kept.entries)
	s.unbooked.Add(int64(kept.unbooked() - s.inbox.unbooked()))
	s.inbox = kept
}

// query returns an account's live state.
func (s *shard) query(address ledger.Address) (a execution.Account) {
	s.Lock()
	defer s.Unlock()
	s.book()
	a.Balance, a.Escrowed, a.NextNonce = s.Query(address)
	return a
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
			e.Address(rest[i].address)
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
			address := d.Address()
			id, found := s.Find(&address)
			d.Require(found, "a credit has no account")
			s.inbox.entries = append(s.inbox.entries, entry{address, id, d.Amount()})
			p.entries++
		}
		s.inbox.parcels = append(s.inbox.parcels, p)
	}
	s.inbox.bookedParcels, s.inbox.bookedEntries = len(s.inbox.parcels), len(s.inbox.entries)
}
