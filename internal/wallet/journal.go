// Package wallet sends transactions from a cluster's folder so that none is paid twice or lost from sight.
//
// A transaction is on disk, signed, before it is sent. To ask about it again is to send the same bytes, which
// the ledger settles at most once.
package wallet

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	entryFormat = "orthrus-transaction/1"
	// The journal has a folder for transactions that await an outcome, and one for the rest.
	pendingName, doneName = "pending", "done"
	// leastPrefix is the fewest hex digits that name a transaction.
	leastPrefix = 8
)

// Wallet is the transactions that were signed in a folder. Processes may share it.
type Wallet struct{ Folder *clusterdir.Folder }

// Entry is a signed transaction, and what is known of it.
type Entry struct {
	Tx      *ledger.Tx
	Signed  time.Time
	Outcome ledger.Outcome
}

// awaited reports whether asking again may still change the outcome. One replica may have admitted what
// the others found no room for, and the limit may be raised.
func (e Entry) awaited() bool { return e.Outcome == ledger.Pending || e.Outcome == ledger.LedgerFull }

type entryFile struct {
	Format  string         `json:"format"`
	Signed  time.Time      `json:"signed"`
	Outcome ledger.Outcome `json:"outcome"`
	Raw     []byte         `json:"transaction"`
}

func (w Wallet) path(parts ...string) string {
	return filepath.Join(w.Folder.Dir, "transactions", filepath.Join(parts...))
}

func (w Wallet) makeFolders() error {
	if _, err := os.Stat(w.path(pendingName)); err == nil {
		return nil
	}
	return errors.WithStack(cmp.Or(os.MkdirAll(w.path(pendingName), 0o700), clusterdir.SyncDir(w.path()), clusterdir.SyncDir(w.Folder.Dir)))
}

func (w Wallet) write(section string, e Entry) error {
	return clusterdir.WriteJSON(w.path(section, e.Tx.ID.String()+".json"), entryFile{entryFormat, e.Signed, e.Outcome, e.Tx.Raw})
}

// finish records a last answer. After a crash in between the entry is in both folders, and asking again is harmless.
func (w Wallet) finish(e Entry) error {
	if err := os.MkdirAll(w.path(doneName), 0o700); err != nil {
		return errors.WithStack(err)
	}
	if err := w.write(doneName, e); err != nil {
		return err
	}
	if err := os.Remove(w.path(pendingName, e.Tx.ID.String()+".json")); !errors.Is(err, fs.ErrNotExist) {
		return errors.WithStack(err)
	}
	return nil
}

// shelve records that a full ledger refused an entry, and frees its nonces the first time.
func (w Wallet) shelve(ctx context.Context, e Entry) error {
	return w.changeNonces(ctx, func(n *nonces) error {
		known, err := w.read(e.Tx.ID.String())
		if err != nil || known.Outcome != ledger.Pending {
			return err
		}
		n.giveBack(e.Tx.Debits)
		return w.write(pendingName, e)
	})
}

// read prefers an entry's outcome, which another process may record at any moment.
func (w Wallet) read(id string) (e Entry, err error) {
	for _, section := range []string{doneName, pendingName, doneName} {
		if e, err = w.readFrom(section, id); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return e, err
}

func (w Wallet) readFrom(section, id string) (Entry, error) {
	path := w.path(section, id+".json")
	var file entryFile
	if err := clusterdir.ReadJSON(path, entryFormat, &file); err != nil {
		return Entry{}, err
	}
	tx, err := ledger.Parse(w.Folder.Cluster.ID, file.Raw)
	if err != nil || tx.ID.String() != id {
		return Entry{}, errors.Errorf("%s is damaged, or was signed for another cluster", path)
	}
	return Entry{Tx: tx, Signed: file.Signed, Outcome: file.Outcome}, nil
}

func (w Wallet) ids(sections ...string) (ids []string, err error) {
	for _, section := range sections {
		files, err := os.ReadDir(w.path(section))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, errors.WithStack(err)
		}
		for _, file := range files {
			if id, ok := strings.CutSuffix(file.Name(), ".json"); ok && new(ledger.TxID).UnmarshalText([]byte(id)) == nil {
				ids = append(ids, id)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

// list returns the entries that can be read, oldest first, and an error if there is one that cannot.
func (w Wallet) list(sections ...string) (entries []Entry, failure error) {
	ids, failure := w.ids(sections...)
	for _, id := range ids {
		if e, err := w.read(id); err != nil {
			failure = cmp.Or(failure, err)
		} else {
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return a.Signed.Compare(b.Signed) })
	return entries, failure
}

// All lists the entries, oldest first. With an error, it lists those that it could read.
func (w Wallet) All() ([]Entry, error) { return w.list(pendingName, doneName) }

// Pending is All for the entries that await a last outcome, among them those refused as ledger.LedgerFull.
func (w Wallet) Pending() ([]Entry, error) {
	entries, err := w.list(pendingName)
	return slices.DeleteFunc(entries, func(e Entry) bool { return !e.awaited() }), err
}

// Find returns the entry whose id starts with prefix.
func (w Wallet) Find(prefix string) (Entry, error) {
	if len(prefix) < leastPrefix {
		return Entry{}, errors.Errorf("%q is too short: give at least %d digits of a transaction's id", prefix, leastPrefix)
	}
	ids, err := w.ids(pendingName, doneName)
	if err != nil {
		return Entry{}, err
	}
	ids = slices.DeleteFunc(ids, func(id string) bool { return !strings.HasPrefix(id, strings.ToLower(prefix)) })
	switch len(ids) {
	case 0:
		return Entry{}, errors.Errorf("no transaction %.80q was signed in %s", prefix, w.Folder.Dir)
	case 1:
		return w.read(ids[0])
	}
	return Entry{}, errors.Errorf("%d transactions start with %s: give more of the id", len(ids), prefix)
}
