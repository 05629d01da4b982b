package clusterdir

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const keyFormat = "orthrus-account/1"

type keyFile struct {
	Format string `json:"format"`
	// Seed is the Ed25519 private key of RFC 8032, in hex.
	Seed string `json:"seed"`
}

func newKey() ed25519.PrivateKey {
	seed := make([]byte, ed25519.SeedSize)
	_, _ = rand.Read(seed) // it never fails
	return ed25519.NewKeyFromSeed(seed)
}

func addressOf(key ed25519.PrivateKey) ledger.Address {
	return ledger.AddressOf(key.Public().(ed25519.PublicKey))
}

func (f *Folder) keyPath(name string) string { return filepath.Join(f.Dir, accountsName, name+".key") }

// saveKey never replaces a file, since a lost key is lost money.
func (f *Folder) saveKey(name string, key ed25519.PrivateKey) error {
	path := f.keyPath(name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return errors.WithStack(err)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return errors.WithStack(err)
	}
	if err := cmp.Or(encode(file, keyFile{keyFormat, hex.EncodeToString(key.Seed())}), file.Sync(), file.Close()); err != nil {
		_ = os.Remove(path)
		return errors.WithStack(err)
	}
	return SyncDir(filepath.Dir(path))
}

func (f *Folder) loadKey(name string) (ed25519.PrivateKey, error) {
	path := f.keyPath(name)
	info, err := os.Stat(path)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
		return nil, errors.Errorf("other users can reach the private key in %s: run chmod 600 on it", path)
	}
	var file keyFile
	if err := ReadJSON(path, keyFormat, &file); err != nil {
		return nil, err
	}
	seed, err := hex.DecodeString(file.Seed)
	if err != nil || len(seed) != ed25519.SeedSize {
		return nil, errors.Errorf("%s is damaged: its seed is not %d hex digits", path, 2*ed25519.SeedSize)
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// Key returns the key that owns an account.
func (f *Folder) Key(names Names, account ledger.Address) (ed25519.PrivateKey, error) {
	name := names.Of(account)
	key, err := f.loadKey(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.Errorf("%s cannot pay from this folder: there is no %s", name, f.keyPath(name))
	case err != nil:
		return nil, err
	case addressOf(key) != account:
		return nil, errors.Errorf("%s is the key of %s, but %s gives %s the address %s",
			f.keyPath(name), addressOf(key), namesName, name, account)
	}
	return key, nil
}

// HasKey reports whether the folder has a key file for a name.
func (f *Folder) HasKey(name string) bool {
	_, err := os.Stat(f.keyPath(name))
	return err == nil
}
