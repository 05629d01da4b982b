package storage

import (
	"cmp"
	"encoding/json"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	format = "orthrus-store/2"
	// oldFormat has a subset of the records of today's, so opening it rewrites only the label.
	oldFormat     = "orthrus-store/1"
	labelName     = "store.json"
	maxLabelBytes = 4 << 10
)

// Owner says whose records a folder holds.
type Owner struct {
	Cluster ledger.ClusterID `json:"cluster"`
	Replica int              `json:"replica"`
	// Rules stands for all that gives the records their meaning, such as the protocol and the genesis.
	Rules string `json:"rules"`
}

// label is the plain file beside the database, which is checked before the database is touched.
type label struct {
	Format string `json:"format"`
	Owner
	// Commits is how many the database held when it was last opened or closed. If it holds fewer, it lost a file.
	Commits uint64 `json:"commits"`
}

// readLabel returns nil if the folder has none.
func readLabel(disk vfs.FS, dir string, owner Owner) (*label, error) {
	file, err := disk.Open(disk.PathJoin(dir, labelName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, errors.WithStack(err)
	}
	content, err := io.ReadAll(io.LimitReader(file, maxLabelBytes))
	if err = cmp.Or(err, file.Close()); err != nil {
		return nil, errors.WithStack(err)
	}
	return parseLabel(content, owner)
}

func parseLabel(content []byte, owner Owner) (*label, error) {
	var l label
	switch err := json.Unmarshal(content, &l); {
	case l.Format != "" && l.Format != format && l.Format != oldFormat:
		return nil, errors.Errorf("it has the format %.40q, and this version reads %s and %s", l.Format, oldFormat, format)
	case err != nil || l.Format == "":
		return nil, damaged(errors.Errorf("%s cannot be read", labelName))
	case l.Cluster != owner.Cluster:
		return nil, errors.Errorf("it belongs to another cluster: %.12s, not %.12s", l.Cluster, owner.Cluster)
	case l.Replica != owner.Replica:
		return nil, errors.Errorf("it belongs to replica %d, not %d", l.Replica, owner.Replica)
	case l.Rules != owner.Rules:
		return nil, errors.Errorf("it was written under other settings (%s) than the cluster has now (%s)", l.Rules, owner.Rules)
	}
	return &l, nil
}

// write replaces the label in one step.
func (l label) write(disk vfs.FS, dir string) error {
	content, err := json.MarshalIndent(l, "", "  ")
	if err != nil {
		return errors.WithStack(err)
	}
	path := disk.PathJoin(dir, labelName)
	file, err := disk.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return errors.WithStack(err)
	}
	_, err = file.Write(append(content, '\n'))
	if err = cmp.Or(err, file.Sync(), file.Close()); err != nil {
		return errors.WithStack(err)
	}
	if err := disk.Rename(path+".new", path); err != nil {
		return errors.WithStack(err)
	}
	return syncFolder(disk, dir)
}

// makeFolder makes a folder and its parents so that they survive a power loss.
func makeFolder(disk vfs.FS, dir string) error {
	parent := disk.PathDir(dir)
	if _, err := disk.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return errors.WithStack(err)
	}
	if err := makeFolder(disk, parent); err != nil {
		return err
	}
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return errors.WithStack(err)
	}
	return syncFolder(disk, parent)
}

func syncFolder(disk vfs.FS, dir string) error {
	folder, err := disk.OpenDir(dir)
	if err != nil {
		return errors.WithStack(err)
	}
	return errors.WithStack(cmp.Or(folder.Sync(), folder.Close()))
}
