package execution

import (
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const serialFormat = "orthrus-serial-state/1"

// serialLedger is the state of a serial executor. One task at a time changes it.
type serialLedger struct {
	cfg          Config
	origin       *state.Origin
	accounts     *state.Accounts
	objects      *state.Objects
	last         state.LastReceipts
	admission    state.Admission
	payers       []state.AccountID // of the transaction in hand
	snapshotSize int
}

func newSerialLedger(cfg Config, origin *state.Origin) *serialLedger {
	growth := &state.Growth{}
	accounts, objects := state.NewAccounts(origin.Genesis, growth, state.RecentNonces), state.NewObjects(origin.Genesis, growth)
	return &serialLedger{
		cfg: cfg, origin: origin, accounts: accounts, objects: objects,
		admission: state.Admission{
			NonceWindow: cfg.NonceWindow,
			Census: state.Census{
				MaxAccounts: cfg.MaxAccounts, InGenesis: origin.Size(), Growth: growth, Objects: objects,
				AccountsOf: func(ledger.Address) *state.Accounts { return accounts },
			},
		},
	}
}

func (l *serialLedger) executeBlock(b *Block, receipts []ledger.Receipt) []ledger.Receipt {
	first := len(receipts)
	for txs := range slices.Chunk(b.Txs, state.LockedTxs) {
		l.objects.Prefetch(txs)
		l.accounts.LockFor(txs)
		for _, tx := range txs {
			if l.isFresh(tx) {
				receipts = append(receipts, ledger.Receipt{ID: tx.ID, ReplyTo: tx.ReplyTo, Outcome: l.execute(tx)})
			}
		}
		l.accounts.Unlock()
	}
	l.last.Add(receipts[first:])
	return receipts
}

// isFresh reports whether none of a transaction's nonces is used, and leaves its accounts in l.payers.
func (l *serialLedger) isFresh(tx *ledger.Tx) bool {
	l.payers = l.payers[:0]
	for i := range tx.Debits {
		payer := l.accounts.Touch(&tx.Debits[i].Account)
		if l.accounts.At(payer).Nonces.Has(tx.Debits[i].Nonce) {
			return false
		}
		l.payers = append(l.payers, payer)
	}
	return len(l.payers) > 0
}

func (l *serialLedger) execute(tx *ledger.Tx) ledger.Outcome {
	outcome := ledger.Committed
	for i, payer := range l.payers {
		if l.accounts.At(payer).Balance.Lt(&tx.Debits[i].Amount) {
			outcome = ledger.InsufficientFunds
		}
	}
	if outcome == ledger.Committed && !tx.IsPayment() && !l.objects.Apply(tx) {
		outcome = ledger.ContractFailed
	}
	for i, payer := range l.payers {
		l.accounts.UseNonce(payer, tx.Debits[i].Nonce, &tx.ID, outcome)
	}
	if outcome == ledger.Committed {
		l.transfer(tx)
	}
	return outcome
}

func (l *serialLedger) transfer(tx *ledger.Tx) {
	for i, payer := range l.payers {
		balance := &l.accounts.At(payer).Balance
		balance.Sub(balance, &tx.Debits[i].Amount)
	}
	for i := range tx.Credits {
		if credit := &tx.Credits[i]; !credit.Amount.IsZero() {
			balance := &l.accounts.At(l.accounts.Touch(&credit.Account)).Balance
			balance.Add(balance, &credit.Amount)
		}
	}
}

func (l *serialLedger) totals() ledger.Totals { return l.origin.Totals(l.objects, l.accounts) }

func (l *serialLedger) encode() []byte {
	e := state.NewEncoder(serialFormat, l.cfg.Cluster, l.snapshotSize)
	l.accounts.Encode(e)
	l.objects.Encode(e)
	l.last.Encode(e)
	l.snapshotSize = len(e.Result())
	return e.Result()
}

func (l *serialLedger) decode(snapshot []byte) error {
	d := state.NewDecoder(snapshot, serialFormat, l.cfg.Cluster)
	l.accounts.Decode(d)
	l.objects.Decode(d)
	l.last.Decode(d)
	l.admission.Restored = l.last.Outcomes()
	return d.Close()
}
