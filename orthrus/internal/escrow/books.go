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
	inbox inbox
}

// newBooks returns books at genesis that remember the users of about so many nonces in all.
func newBooks(cfg execution.Config, origin *state.Origin, remember int) *books {
	k := &books{
		cfg: cfg, origin: origin, assigner: origin.Assigner(cfg.Instances).(assigner),
		objects: state.NewObjects(origin.Genesis),
		open:    openTxs{byID: map[ledger.TxID]*openTx{}},
	}
	for range cfg.Instances {
		k.shards = append(k.shards, &shard{Accounts: state.NewAccounts(origin.Genesis, remember/cfg.Instances)})
	}
	return k
}

func (k *books) shardOf(address ledger.Address) *shard { return k.shards[k.assigner.Assign(address)] }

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
