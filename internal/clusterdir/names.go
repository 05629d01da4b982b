package clusterdir

import (
	"context"
	"crypto/sha256"
	"io/fs"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/suggest"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const namesFormat = "orthrus-names/1"

// Names is a folder's address book. The cluster knows only addresses.
type Names struct {
	Format   string                    `json:"format"`
	Accounts map[string]ledger.Address `json:"accounts"`
	Objects  map[string]ledger.Address `json:"objects"`
}

func newNames() Names {
	return Names{namesFormat, map[string]ledger.Address{}, map[string]ledger.Address{}}
}

// A name is also a file's name, and stands beside = , : and @ in flags.
var namePattern = regexp.MustCompile(`^[\pL\pN_][\pL\pM\pN_.-]{0,47}$`)

// isAddress is also true of a mistyped address, which must not pass for a name.
var isAddress = regexp.MustCompile(`^(?i:0x.*|[0-9a-f]{32,})$`).MatchString

func checkName(name string) error {
	if isAddress(name) {
		return errors.Errorf("%.80q cannot be a name, as it looks like an address", name)
	}
	if !namePattern.MatchString(name) {
		return errors.Errorf("%.80q is not a name: use 1 to 48 letters, digits, _ . and -, and start with neither . nor -", name)
	}
	return nil
}

// Names reads the address book. A folder without one knows no names.
func (f *Folder) Names() (Names, error) {
	path, names := filepath.Join(f.Dir, namesName), newNames()
	var read Names
	if err := ReadJSON(path, namesFormat, &read); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return names, err
	}
	for _, name := range slices.Sorted(maps.Keys(read.Accounts)) {
		if err := names.add(names.Accounts, name, read.Accounts[name]); err != nil {
			return names, errors.Wrap(err, path)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(read.Objects)) {
		if err := names.add(names.Objects, name, read.Objects[name]); err != nil {
			return names, errors.Wrap(err, path)
		}
	}
	return names, nil
}

// add gives a name one meaning and an address one name.
func (n Names) add(section map[string]ledger.Address, name string, address ledger.Address) error {
	if err := checkName(name); err != nil {
		return err
	}
	if address == (ledger.Address{}) { // what a JSON null leaves
		return errors.Errorf("%s has no address", name)
	}
	for _, taken := range []map[string]ledger.Address{n.Accounts, n.Objects} {
		for other, its := range taken {
			if strings.EqualFold(other, name) { // some file systems ignore case
				return errors.Errorf("the name %s is taken, by %s", other, its)
			}
			if its == address {
				return errors.Errorf("%s is already named %s", address, other)
			}
		}
	}
	section[name] = address
	return nil
}

// Of returns an address's name, or else its hex.
func (n Names) Of(address ledger.Address) string {
	for _, section := range []map[string]ledger.Address{n.Accounts, n.Objects} {
		for name, named := range section {
			if named == address {
				return name
			}
		}
	}
	return address.String()
}

// Account resolves an account's name or address.
func (n Names) Account(text string) (ledger.Address, error) {
	if isAddress(text) {
		return ledger.ParseAddress(strings.ToLower(text))
	}
	if address, known := n.Accounts[text]; known {
		return address, nil
	}
	if _, known := n.Objects[text]; known {
		return ledger.Address{}, errors.Errorf("%s is a shared object, not an account", text)
	}
	if len(n.Accounts) == 0 {
		return ledger.Address{}, errors.Errorf("unknown account %.80q: this folder has no names, so give an address", text)
	}
	return ledger.Address{}, errors.Errorf("unknown account %.80q; the nearest is %s",
		text, suggest.Nearest(text, slices.Sorted(maps.Keys(n.Accounts))))
}

// Object resolves a shared object's name or address. A new name stands for an address that follows from it,
// so that every host means the same object.
func (n Names) Object(text string) (ledger.Address, error) {
	if isAddress(text) {
		return ledger.ParseAddress(strings.ToLower(text))
	}
	if address, known := n.Objects[text]; known {
		return address, nil
	}
	if _, known := n.Accounts[text]; known {
		return ledger.Address{}, errors.Errorf("%s is an account, not a shared object", text)
	}
	digest := sha256.Sum256([]byte("orthrus object " + text))
	return ledger.Address(digest[:len(ledger.Address{})]), checkName(text)
}

func (f *Folder) editNames(ctx context.Context, edit func(Names) error) error {
	return f.Exclusively(ctx, func() error {
		names, err := f.Names()
		if err == nil {
			err = edit(names)
		}
		if err != nil {
			return err
		}
		return WriteJSON(filepath.Join(f.Dir, namesName), names)
	})
}

// AddAccount names a new account and makes its key. If a key file of that name is there already, it is that account's.
func (f *Folder) AddAccount(ctx context.Context, name string) (address ledger.Address, err error) {
	if err := checkName(name); err != nil {
		return address, err
	}
	err = f.editNames(ctx, func(names Names) error {
		key, err := f.loadKey(name)
		fresh := errors.Is(err, fs.ErrNotExist)
		if fresh {
			key = newKey()
		} else if err != nil {
			return err
		}
		address = addressOf(key)
		if err := names.add(names.Accounts, name, address); err != nil || !fresh {
			return err
		}
		return f.saveKey(name, key)
	})
	return address, err
}

// NameAccount names an account whose key is elsewhere.
func (f *Folder) NameAccount(ctx context.Context, name string, address ledger.Address) error {
	return f.editNames(ctx, func(names Names) error { return names.add(names.Accounts, name, address) })
}

// NoteObject puts a shared object's name in the address book, unless it is there or is an address.
func (f *Folder) NoteObject(ctx context.Context, text string) error {
	if isAddress(text) {
		return nil
	}
	return f.editNames(ctx, func(names Names) error {
		address, err := names.Object(text)
		if _, known := names.Objects[text]; known || err != nil {
			return err
		}
		return names.add(names.Objects, text, address)
	})
}
