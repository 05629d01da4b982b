package escrow

import (
	"sync/atomic"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// books is the state that tasks change. A task holds at most one shard's lock,
// and may take the lock of the open transactions under it.
type books struct {
	cfg      execution.Config
	origin   *state.Origin
	assigner assigner
	shards   []*shard // by instance
	objects  *state.Objects
	open     openTxs
	growth   *state.Growth
	waiting  atomic.Int64 // contract transactions with one leg that wait for the glog
}

// assigner is what each ledger.Genesis gives.
type assigner interface {
	ledger.Assigner
	AssignAt(*ledger.Address) int
}

// shard is one instance's accounts. Their lock also guards the inbox.
type shard struct {
	*state.Accounts
	inbox    inbox
	unbooked *atomic.Int64 // the entries of all shards
}

// newBooks returns books at genesis that remember the users of about so many nonces in all.
func newBooks(cfg execution.Config, origin *state.Origin, remember int) *books {
	growth := &state.Growth{}
	k := &books{
		cfg: cfg, origin: origin, assigner: origin.Assigner(cfg.Instances).(assigner),
		objects: state.NewObjects(origin.Genesis, growth), growth: growth,
		open: openTxs{byID: map[ledger.TxID]*openTx{}, debts: debts{}},
	}
	for range cfg.Instances {
		accounts := state.NewAccounts(origin.Genesis, growth, remember/cfg.Instances)
		k.shards = append(k.shards, &shard{Accounts: accounts, unbooked: &growth.Unbooked})
	}
	return k
}

func (k *books) shardOf(address ledger.Address) *shard { return k.shards[k.assigner.Assign(address)] }

// admission returns the judge of new transactions against these books.
func (k *books) admission() state.Admission {
	return state.Admission{
		NonceWindow: k.cfg.NonceWindow,
		Census: state.Census{
			MaxAccounts: k.cfg.MaxAccounts, InGenesis: k.origin.Size(), Growth: k.growth, Objects: k.objects, Book: k.book,
			AccountsOf: func(address ledger.Address) *state.Accounts { return k.shardOf(address).Accounts },
		},
	}
}

// book brings all live balances up to date, while tasks may run.
func (k *books) book() {
	for _, s := range k.shards {
		s.Lock()
		s.book()
		s.Unlock()
	}
}

// rememberOpen lets Lookup know a transaction that was open in a snapshot.
func (k *books) rememberOpen(o *openTx) {
	for _, debit := range o.tx.Debits {
		instance := k.assigner.Assign(debit.Account)
		if verdict := o.leg(instance).verdict; verdict != noVerdict && verdict != ledger.NonceUsed {
			s := k.shards[instance]
			s.RecordOutcome(s.Touch(&debit.Account), debit.Nonce, &o.tx.ID, ledger.Pending)
		}
	}
}

// rows counts the accounts and objects that a snapshot would hold.
func (k *books) rows() int {
	rows := k.objects.Len()
	for _, s := range k.shards {
		rows += s.Len()
	}
	return rows
}

func (k *books) totals() ledger.Totals {
	accounts := make([]*state.Accounts, len(k.shards))
	for i, s := range k.shards {
		s.book()
		accounts[i] = s.Accounts
	}
	totals := k.origin.Totals(k.objects, accounts...)
	totals.Open = len(k.open.byID) + int(k.waiting.Load())
	return totals
}
