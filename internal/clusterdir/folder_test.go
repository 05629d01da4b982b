package clusterdir

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func create(dir string) (*Folder, error) {
	plan, err := NewPlan(settings.Default(), nil, 7400)
	if err == nil {
		err = plan.Account("alice", ledger.NewAmount(1))
	}
	if err != nil {
		return nil, err
	}
	return plan.Create(dir)
}

func TestOneOfConcurrentCreatesWinsWhole(t *testing.T) {
	dir, failures := t.TempDir(), make([]error, 8)
	var creating sync.WaitGroup
	for i := range failures {
		creating.Go(func() { _, failures[i] = create(dir) })
	}
	creating.Wait()
	won := 0
	for _, err := range failures {
		if err == nil {
			won++
		} else if !errors.Is(err, ErrOccupied) {
			t.Error(err)
		}
	}
	f, err := Open(dir)
	if err != nil || won != 1 {
		t.Fatalf("%d won: %v", won, err)
	}
	names, unnamed := f.Names()
	_, keyless := f.Key(names, names.Accounts["alice"])
	_, unknown := f.Identity(3)
	if err := errors.Join(unnamed, keyless, unknown); err != nil || f.Cluster.Genesis.Accounts[names.Accounts["alice"]] != ledger.NewAmount(1) {
		t.Errorf("the folder mixes clusters: %v", err)
	}
}

func TestConcurrentlyAddedAccountsAreAllKept(t *testing.T) {
	f := &Folder{Dir: t.TempDir()}
	var adding sync.WaitGroup
	for i := range 8 {
		adding.Go(func() {
			if _, err := f.AddAccount(t.Context(), fmt.Sprint("n", i)); err != nil {
				t.Error(err)
			}
		})
	}
	adding.Wait()
	if names, err := f.Names(); err != nil || len(names.Accounts) != 8 {
		t.Errorf("%v, %v", names.Accounts, err)
	}
}

// FuzzFiles checks that no name from a file leads out of the folder, and that only an account's own key is returned.
func FuzzFiles(f *testing.F) {
	const address = `"0x00000000000000000000000000000000000000a0"`
	f.Add(`{"format":"orthrus-names/1","accounts":{"a":`+address+`}}`, fmt.Sprintf(`{"format":"orthrus-account/1","seed":"%064d"}`, 0))
	f.Add(`{"format":"orthrus-names/1","accounts":{"../a":`+address+`},"objects":null}`, `{"format":"orthrus-account/1","seed":"00"}`)
	f.Add(`{"format":`, ``)
	f.Fuzz(func(t *testing.T, book, key string) {
		folder := &Folder{Dir: t.TempDir()}
		if err := errors.Join(os.Mkdir(filepath.Join(folder.Dir, accountsName), 0o700),
			os.WriteFile(filepath.Join(folder.Dir, namesName), []byte(book), 0o600),
			os.WriteFile(folder.keyPath("a"), []byte(key), 0o600)); err != nil {
			t.Fatal(err)
		}
		names, _ := folder.Names()
		for name, account := range names.Accounts {
			if filepath.Dir(folder.keyPath(name)) != filepath.Join(folder.Dir, accountsName) {
				t.Errorf("%q passed for a name", name)
			}
			if key, err := folder.Key(names, account); err == nil && addressOf(key) != account {
				t.Errorf("%s got the key of %s", account, addressOf(key))
			}
		}
	})
}
