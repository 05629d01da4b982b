package wallet

import (
	"crypto/ed25519"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func newWallet(t testing.TB) Wallet { return Wallet{&clusterdir.Folder{Dir: t.TempDir()}} }

// signAt signs a transaction whose payer, as the cluster has it, is at a nonce.
func signAt(t testing.TB, w Wallet, nonce uint64) (Entry, error) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	debit := ledger.Debit{Account: ledger.AddressOf(key.Public().(ed25519.PublicKey)), Nonce: nonce}
	return w.sign(t.Context(), ledger.Draft{Debits: []ledger.Debit{debit}}, []ed25519.PrivateKey{key})
}

func TestConcurrentSignersTakeConsecutiveNonces(t *testing.T) {
	w := newWallet(t)
	var signing sync.WaitGroup
	for range 8 {
		signing.Go(func() {
			if _, err := signAt(t, w, 5); err != nil {
				t.Error(err)
			}
		})
	}
	signing.Wait()
	pending, err := w.Pending()
	taken := 0
	for _, e := range pending {
		taken |= 1 << e.Tx.Debits[0].Nonce
	}
	if err != nil || taken != 0xff<<5 {
		t.Errorf("the nonces are the bits of %b: %v", taken, err)
	}
}

func TestADamagedEntryHidesNoOther(t *testing.T) {
	w := newWallet(t)
	var entries [3]Entry
	for i := range entries {
		var err error
		if entries[i], err = signAt(t, w, 0); err != nil {
			t.Fatal(err)
		}
	}
	entries[0].Outcome = ledger.Committed
	damaged := w.path(pendingName, entries[1].Tx.ID.String()+".json")
	if err := errors.Join(w.finish(entries[0]), os.Truncate(damaged, 20)); err != nil {
		t.Fatal(err)
	}
	pending, err := w.Pending()
	if len(pending) != 1 || pending[0].Tx.ID != entries[2].Tx.ID || err == nil || !strings.Contains(err.Error(), damaged) {
		t.Errorf("%d pending: %v", len(pending), err)
	}
	if found, err := w.Find(entries[0].Tx.ID.String()[:leastPrefix]); err != nil || found.Outcome != ledger.Committed {
		t.Errorf("%v, %v", found.Outcome, err)
	}
}

// FuzzEntry checks that a file never passes for a transaction other than the one that it is named for.
func FuzzEntry(f *testing.F) {
	w := newWallet(f)
	e, err := signAt(f, w, 0)
	if err != nil {
		f.Fatal(err)
	}
	path := w.path(pendingName, e.Tx.ID.String()+".json")
	sound, err := os.ReadFile(path)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(sound)
	f.Add([]byte(`{"format":"orthrus-transaction/1","transaction":"CgA="}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		if read, err := w.Find(e.Tx.ID.String()); err == nil && read.Tx.ID != e.Tx.ID {
			t.Errorf("got transaction %s", read.Tx.ID)
		}
	})
}

func TestNoncesThatAFullLedgerRefusedAreTakenAgainOnce(t *testing.T) {
	w := newWallet(t)
	sign := func(least, want uint64) Entry {
		t.Helper()
		e, err := signAt(t, w, least)
		if err != nil || e.Tx.Debits[0].Nonce != want {
			t.Fatalf("signed %+v, want the nonce %d: %v", e.Tx, want, err)
		}
		return e
	}
	refuse := func(entries ...Entry) {
		for _, e := range entries {
			e.Outcome = ledger.LedgerFull
			if err := w.shelve(t.Context(), e); err != nil {
				t.Fatal(err)
			}
		}
	}
	first, second, third := sign(0, 0), sign(0, 1), sign(0, 2)
	sign(0, 3)
	refuse(third, first, second)
	if pending, err := w.Pending(); len(pending) != 4 || err != nil {
		t.Errorf("%d entries are pending: %v", len(pending), err)
	}
	refuse(third)
	sign(1, 1) // the cluster has used 0 meanwhile
	refuse(first)
	sign(1, 2)
	sign(1, 4)
}
