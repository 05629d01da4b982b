package crypto

import (
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// rememberedPayers is the size of each of the two generations of keys. A key takes 250 to 400 bytes.
const rememberedPayers = 1 << 15

// payers keeps the decompressed keys of the accounts that paid lately.
type payers struct {
	mu           sync.Mutex
	young, older map[ledger.Address]*signer
}

// owner returns the signer of the key, or nil if it does not own the account.
func (p *payers) owner(account ledger.Address, key PublicKey) *signer {
	p.mu.Lock()
	known, young := p.young[account]
	if !young {
		known = p.older[account]
	}
	p.mu.Unlock()

	switch {
	case known != nil && known.key == key:
		if young {
			return known
		}
	case ledger.AddressOf(key[:]) != account:
		return nil
	default:
		known = &signer{key: key}
	}
	p.remember(account, known)
	return known
}

func (p *payers) remember(account ledger.Address, key *signer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.young == nil || len(p.young) >= rememberedPayers {
		p.young, p.older = map[ledger.Address]*signer{}, p.young
	}
	p.young[account] = key
}
