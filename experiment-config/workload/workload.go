// Package workload makes the transactions of an experiment, from a seeded generator or from an Ethereum trace, with
// the keys that sign them and the genesis that pays for them. docs/workloads.md describes the formats and the rules.
package workload

import (
	"crypto/ed25519"
	"errors"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A Workload is an endless sequence of transactions: one pass, repeated with fresh nonces. It is safe for concurrent use.
type Workload struct {
	script        *script
	ring          keyring
	noncesPerPass []uint32
	payload       []byte
	genesis       func() *ledger.Genesis
	accountOf     func() map[ledger.Address]uint32
}

// Load builds a workload. The same spec and file contents give the same workload on any machine. warn may be nil.
func Load(spec Spec, warn func(string)) (*Workload, error) {
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	if spec.File != "" || spec.Balances != "" {
		return nil, errors.New("this build reads no workload files")
	}
	s := generate(spec, passLength(spec.Accounts))
	w := &Workload{script: s, noncesPerPass: s.numberDebits(), payload: make([]byte, spec.PayloadBytes)}
	w.ring = deriveKeys(s.accounts.names, func(int) bool { return true })
	w.genesis = sync.OnceValue(func() *ledger.Genesis {
		g := &ledger.Genesis{Accounts: map[ledger.Address]ledger.Amount{}}
		for _, address := range w.ring.addresses {
			g.Accounts[address] = ledger.Amount{0, 1 << 20}
		}
		return g
	})
	w.accountOf = sync.OnceValue(func() map[ledger.Address]uint32 {
		index := make(map[ledger.Address]uint32, len(w.ring.addresses))
		for account, address := range w.ring.addresses {
			index[address] = uint32(account)
		}
		return index
	})
	return w, nil
}

// Genesis returns the opening state. It is shared: do not change it.
func (w *Workload) Genesis() *ledger.Genesis { return w.genesis() }

// Key returns the test key of one of the workload's accounts, and nil for any other address.
func (w *Workload) Key(address ledger.Address) ed25519.PrivateKey {
	account, known := w.accountOf()[address]
	if !known {
		return nil
	}
	return w.ring.keys[account][:]
}
