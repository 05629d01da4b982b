package workload

import (
	"crypto/ed25519"
	"crypto/sha256"
	"runtime"
	"sync"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const keyDomain = "orthrus workload test key\x00"

// A keyring holds the test key and the address of each account, by its number in the script.
type keyring struct {
	keys      [][ed25519.PrivateKeySize]byte
	addresses []ledger.Address
}

// deriveKeys derives the keys of the wanted accounts on all cores. A key depends on the account's name alone, so an
// account has the same address in every trace and under every seed. Anyone can derive it: it guards nothing of value.
func deriveKeys(names []name, wanted func(account int) bool) keyring {
	ring := keyring{make([][ed25519.PrivateKeySize]byte, len(names)), make([]ledger.Address, len(names))}
	const batch = 256
	workers := runtime.GOMAXPROCS(0)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for first := worker * batch; first < len(names); first += workers * batch {
				for i := first; i < min(first+batch, len(names)); i++ {
					if wanted(i) {
						ring.derive(i, names[i])
					}
				}
			}
		})
	}
	group.Wait()
	return ring
}

func (r keyring) derive(account int, id name) {
	var input [len(keyDomain) + len(id)]byte
	copy(input[copy(input[:], keyDomain):], id[:])
	seed := sha256.Sum256(input[:])
	key := r.keys[account][:]
	copy(key, voi.NewKeyFromSeed(seed[:]))
	r.addresses[account] = ledger.AddressOf(key[ed25519.SeedSize:])
}
