package textfile

import (
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/pkg/errors"
)

// Write replaces path with what fill writes, gzipped if the name ends in .gz. After an error or a crash, path is as it
// was. A path that is not a regular file, such as a pipe, is written in place.
func Write(path string, fill func(io.Writer) error) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return write(path, path, fill)
	}
	draft := filepath.Join(filepath.Dir(path), "."+rand.Text()+".tmp")
	err := write(draft, path, fill)
	if err == nil {
		err = errors.WithStack(os.Rename(draft, path))
	}
	if err != nil {
		_ = os.Remove(draft)
	}
	return err
}

// write fills the file at path, which will be known as name.
func write(path, name string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return errors.Wrapf(errors.Unwrap(err), "create %s", name)
	}
	defer func() { _ = file.Close() }()
	if strings.HasSuffix(name, ".gz") {
		zipped := gzip.NewWriter(file)
		if err = fill(zipped); err == nil {
			err = errors.WithStack(zipped.Close())
		}
	} else {
		err = fill(file)
	}
	if err == nil && path != name {
		err = errors.WithStack(file.Sync()) // or a crash could leave the new name on an empty file
	}
	if err != nil {
		return err
	}
	return errors.WithStack(file.Close())
}
