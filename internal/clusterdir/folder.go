// Package clusterdir makes and reads the folder of a lasting cluster: its description, its replicas' keys and
// data, and the names and keys of accounts. A host holds only the parts that it needs.
package clusterdir

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
)

const (
	descriptionName = "cluster.json"
	namesName       = "names.json"
	accountsName    = "accounts"
	lockName        = ".lock"

	lockRetry = 5 * time.Millisecond
	// claimPatience lets a process that was just killed finish dying.
	claimPatience = time.Second
)

// Folder is a cluster's folder.
type Folder struct {
	Dir     string
	Cluster cluster.Description
}

// Open reads the description in a folder.
func Open(dir string) (*Folder, error) {
	description, err := cluster.Load(filepath.Join(dir, descriptionName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Errorf("%s holds no %s: give --dir the folder that orthrus init made", dir, descriptionName)
	}
	if err != nil {
		return nil, err
	}
	return &Folder{Dir: dir, Cluster: description}, nil
}

func (f *Folder) replicaDir(id int) string {
	return filepath.Join(f.Dir, fmt.Sprintf("replica-%d", id))
}

func (f *Folder) identityPath(id int) string { return filepath.Join(f.replicaDir(id), "identity.json") }

// DataDir is where a replica keeps its store, unless it is told otherwise.
func (f *Folder) DataDir(id int) string { return filepath.Join(f.replicaDir(id), "data") }

// Identity reads a replica's key, and checks that it is the one that the description lists.
func (f *Folder) Identity(id int) (cluster.Identity, error) {
	if n := len(f.Cluster.Replicas); id < 0 || id >= n {
		return cluster.Identity{}, errors.Errorf("the cluster has no replica %d: its ids are 0 to %d", id, n-1)
	}
	path := f.identityPath(id)
	identity, err := cluster.LoadIdentity(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return identity, errors.Errorf("%s is missing: copy it from where orthrus init ran", path)
	case err != nil:
		return identity, err
	case identity.Cluster != f.Cluster.ID:
		return identity, errors.Errorf("%s belongs to another cluster: %.12s, not %.12s", path, identity.Cluster, f.Cluster.ID)
	case identity.Replica != id:
		return identity, errors.Errorf("%s is the key of replica %d, not %d", path, identity.Replica, id)
	}
	return identity, errors.Wrap(f.Cluster.Admits(identity), path)
}

// Claim keeps other processes from running a replica, until release is called or this one ends. It locks the key
// and not the data, since two processes that vote with one key contradict each other wherever they keep theirs.
func (f *Folder) Claim(id int) (release func(), err error) {
	lock := flock.New(f.identityPath(id), flock.SetFlag(os.O_RDONLY))
	ctx, cancel := context.WithTimeout(context.Background(), claimPatience)
	defer cancel()
	switch _, err := lock.TryLockContext(ctx, claimPatience/10); {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, errors.Errorf("replica %d is already running: another process has locked %s", id, f.replicaDir(id))
	case err != nil:
		return nil, errors.Wrapf(err, "cannot lock %s", lock.Path())
	}
	return func() { _ = lock.Unlock() }, nil
}

// Exclusively makes a short change to the folder, while other processes wait their turn.
func (f *Folder) Exclusively(ctx context.Context, change func() error) error {
	lock := flock.New(filepath.Join(f.Dir, lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR))
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return errors.Wrapf(err, "cannot lock %s", lock.Path())
	}
	defer func() { _ = lock.Unlock() }()
	return change()
}
