package clusterdir

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"
)

const markerFormat = "orthrus-started/1"

// markerPath lies outside the data folder, so that it outlasts the store.
func (f *Folder) markerPath(id int) string { return filepath.Join(f.replicaDir(id), "started.json") }

// HasStarted reports whether a replica may have voted. If so, a missing store was lost.
func (f *Folder) HasStarted(id int) (bool, error) {
	_, err := os.Lstat(f.markerPath(id))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, errors.WithStack(err)
}

// MarkStarted makes HasStarted true for good.
func (f *Folder) MarkStarted(id int) error {
	return WriteJSON(f.markerPath(id), struct {
		Format string `json:"format"`
	}{markerFormat})
}
