package workload

import (
	"crypto/ed25519"
	"crypto/sha256"
	"runtime"
	"sync"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	keyDomain   = "orthrus workload test key\x00"
	keysPerPage = 512
)

// A keyring holds test keys and their addresses, numbered in the order added. Deriving keys can cost more than reading
// the trace, so the other cores do it meanwhile. Call finish before using a key, and stop in any case.
type keyring struct {
	pages   []*keyPage
	size    int
	waiting chan *keyPage
	workers sync.WaitGroup
	close   func()
}

type keyPage struct {
	size      int
	keys      [keysPerPage][ed25519.PrivateKeySize]byte
	addresses [keysPerPage]ledger.Address // the accounts' names, until they are derived
}

func newKeyring() *keyring {
	r := &keyring{waiting: make(chan *keyPage, MaxAccounts/keysPerPage+1)}
	r.close = sync.OnceFunc(func() { close(r.waiting) })
	for range runtime.GOMAXPROCS(0) - 1 {
		r.workers.Go(r.work)
	}
	return r
}

func (r *keyring) add(names ...name) {
	for _, id := range names {
		if r.size%keysPerPage == 0 {
			r.pages = append(r.pages, new(keyPage))
		}
		page := r.pages[len(r.pages)-1]
		page.addresses[page.size] = id
		r.size++
		if page.size++; page.size == keysPerPage {
			r.waiting <- page
		}
	}
}

func (r *keyring) finish() {
	if r.size%keysPerPage != 0 {
		r.waiting <- r.pages[len(r.pages)-1]
	}
	r.close()
	r.work()
	r.workers.Wait()
}

// stop drops the work that is left.
func (r *keyring) stop() {
	r.close()
	for len(r.waiting) > 0 {
		<-r.waiting
	}
	r.workers.Wait()
}

// work derives each key from its account's name alone, so an account has the same address in every trace and under
// every seed. Anyone can derive it: it guards nothing of value.
func (r *keyring) work() {
	input := []byte(keyDomain)
	for page := range r.waiting {
		for i := range page.size {
			input = append(input[:len(keyDomain)], page.addresses[i][:]...)
			seed, key := sha256.Sum256(input), page.keys[i][:]
			copy(key, voi.NewKeyFromSeed(seed[:]))
			page.addresses[i] = ledger.AddressOf(key[ed25519.SeedSize:])
		}
	}
}

func (r *keyring) key(i uint32) ed25519.PrivateKey {
	return r.pages[i/keysPerPage].keys[i%keysPerPage][:]
}

func (r *keyring) address(i uint32) ledger.Address {
	return r.pages[i/keysPerPage].addresses[i%keysPerPage]
}
