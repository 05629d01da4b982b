// Package workload makes the transactions of an experiment, from a seeded generator or from an Ethereum trace, with
// the keys that sign them and the genesis that pays for them. docs/workloads.md describes the formats and the rules.
package workload

import (
	"crypto/ed25519"
	"fmt"
	"sync"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A Workload is an endless sequence of transactions: one pass, repeated with fresh nonces. It is safe for concurrent use.
type Workload struct {
	script        *script
	opening       *openingBalances // nil without Spec.Balances
	ring          *keyring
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
	if warn == nil {
		warn = func(string) {}
	}
	w := &Workload{payload: randomPayload(spec), ring: newKeyring()}
	defer w.ring.stop()
	var err error
	if w.script, err = readScript(spec, w.ring, warn); err != nil {
		return nil, err
	}
	opening, err := w.closeLoop(spec, warn)
	if err != nil {
		return nil, err
	}
	w.ring.add(w.script.accounts.names[w.ring.size:]...)
	w.script.accounts.index, w.script.objects.index = nil, nil // large, and of no more use
	w.noncesPerPass = w.script.numberDebits()
	w.ring.finish()
	w.genesis = sync.OnceValue(func() *ledger.Genesis { return w.buildGenesis(opening, spec) })
	w.accountOf = sync.OnceValue(func() map[ledger.Address]uint32 {
		index := make(map[ledger.Address]uint32, w.ring.size)
		for account := range uint32(w.ring.size) {
			index[w.ring.address(account)] = account
		}
		return index
	})
	return w, nil
}

// closeLoop makes the pass fit to repeat: it adds the resets, and returns the opening balances.
func (w *Workload) closeLoop(spec Spec, warn func(string)) (opening funds, err error) {
	s := w.script
	if spec.Balances == "" {
		// A generated workload goes without resets, which would change its shares. Its funds outlast any run.
		if !s.generated {
			s.appendResets(s.play(nil))
		}
		opening, err = s.fund(warn)
		return opening, errors.Wrap(err, spec.File)
	}

	if w.opening, err = readBalances(spec.Balances, warn); err != nil {
		return funds{}, err
	}
	if opening, err = s.open(w.opening, spec.Balances, warn); err != nil {
		return funds{}, err
	}
	gained := s.play(opening.accounts)
	if gained.unpaid > 0 {
		warn(fmt.Sprintf("%s: taken in order, %d of the %d transactions cannot be paid from these balances, and will abort",
			spec.Balances, gained.unpaid, s.original))
	}
	if !s.generated {
		s.appendResets(gained)
	}
	return opening, nil
}

func randomPayload(spec Spec) []byte {
	payload, rng := make([]byte, spec.PayloadBytes), random(spec.Seed, payloadChoices)
	for i := range payload {
		payload[i] = byte(rng.Uint32())
	}
	return payload
}

// Genesis returns the opening state. It is shared: do not change it.
func (w *Workload) Genesis() *ledger.Genesis { return w.genesis() }

// Key returns the test key of one of the workload's accounts, and nil for any other address.
func (w *Workload) Key(address ledger.Address) ed25519.PrivateKey {
	account, known := w.accountOf()[address]
	if !known {
		return nil
	}
	return w.ring.key(account)
}
