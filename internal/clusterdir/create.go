package clusterdir

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// ErrOccupied says that a folder holds a cluster, or a part of one.
var ErrOccupied = errors.New("a cluster is never overwritten, so choose another folder")

// Create writes the cluster into dir, which may hold other files. After an error, none of the new cluster is there.
func (p *Plan) Create(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, errors.WithStack(err)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	for _, entry := range entries {
		name := entry.Name()
		if slices.Contains([]string{descriptionName, namesName, accountsName}, name) || strings.HasPrefix(name, "replica-") {
			return nil, errors.Wrapf(ErrOccupied, "%s already holds a cluster's %s", dir, name)
		}
	}
	// Of two processes that get this far, one makes the folder.
	accounts := filepath.Join(dir, accountsName)
	if err := os.Mkdir(accounts, 0o700); errors.Is(err, fs.ErrExist) {
		return nil, errors.Wrapf(ErrOccupied, "another process is making a cluster in %s", dir)
	} else if err != nil {
		return nil, errors.WithStack(err)
	}
	f := &Folder{Dir: dir, Cluster: p.description}
	made, err := p.write(f)
	if err != nil {
		for _, path := range append(made, accounts) {
			_ = os.RemoveAll(path)
		}
		return nil, err
	}
	return f, nil
}

// write returns what it made. The description comes last, so that a folder that has one is whole.
func (p *Plan) write(f *Folder) (made []string, err error) {
	for name, key := range p.keys {
		if err := f.saveKey(name, key); err != nil {
			return made, err
		}
	}
	for id, identity := range p.identities {
		if err := os.Mkdir(f.replicaDir(id), 0o700); err != nil {
			return made, errors.WithStack(err)
		}
		made = append(made, f.replicaDir(id))
		if err := cmp.Or(identity.Save(f.identityPath(id)), SyncDir(f.replicaDir(id))); err != nil {
			return made, err
		}
	}
	names, description := filepath.Join(f.Dir, namesName), filepath.Join(f.Dir, descriptionName)
	made = append(made, names)
	if err := WriteJSON(names, p.names); err != nil {
		return made, err
	}
	if err := p.description.Save(description); err != nil {
		return made, err
	}
	return append(made, description), SyncDir(f.Dir)
}
