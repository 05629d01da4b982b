package cluster

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io/fs"
	"os"
	"runtime"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/textfile"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const (
	descriptionFormat = "orthrus-cluster/1"
	identityFormat    = "orthrus-identity/1"

	maxFileBytes = 1 << 30
)

type descriptionFile struct {
	Format string `json:"format"`
	Description
}

type identityFile struct {
	Format string `json:"format"`
	Identity
}

// Save writes the description as JSON. It never replaces a file.
func (d Description) Save(path string) error {
	return create(path, 0o644, descriptionFile{descriptionFormat, d})
}

// Load reads and validates what Description.Save wrote. A setting that the file leaves out has its default.
func Load(path string) (Description, error) {
	file := descriptionFile{Description: Description{Settings: settings.Default()}}
	if err := read(path, descriptionFormat, &file); err != nil {
		return Description{}, err
	}
	return file.Description, errors.Wrap(file.Validate(), path)
}

// Save writes the identity to a file that only its owner can read. It never replaces a file.
func (i Identity) Save(path string) error {
	return create(path, 0o600, identityFile{identityFormat, i})
}

// LoadIdentity reads what Identity.Save wrote. It refuses a file that other users can read.
func LoadIdentity(path string) (Identity, error) {
	var file identityFile
	if err := read(path, identityFormat, &file); err != nil {
		return Identity{}, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return Identity{}, errors.WithStack(err)
	}
	if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
		return Identity{}, errors.Errorf("%s holds a private key and is open to other users: run chmod 600 on it", path)
	}
	return file.Identity, nil
}

func create[F descriptionFile | identityFile](path string, mode fs.FileMode, content F) error {
	encoded, err := json.MarshalIndent(content, "", "  ")
	if err != nil {
		return errors.Wrap(err, path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return errors.WithStack(err)
	}
	_, err = file.Write(append(encoded, '\n'))
	if err = cmp.Or(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return errors.WithStack(err)
}

func read[F descriptionFile | identityFile](path, format string, into *F) error {
	content, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return err
	}
	var head struct{ Format string }
	if err := json.Unmarshal(content, &head); err != nil {
		return errors.Wrapf(err, "%s is not an %s file", path, format)
	}
	if head.Format != format {
		return errors.Errorf("%s has the format %.40q, not %s", path, head.Format, format)
	}
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	return errors.Wrap(decoder.Decode(into), path)
}
