package clusterdir

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/internal/textfile"
)

const maxFileBytes = 64 << 20

// ReadJSON reads a file whose "format" field must be format. It refuses keys that T lacks.
func ReadJSON[T any](path, format string, into *T) error {
	content, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return err
	}
	var head struct{ Format string }
	if err := json.Unmarshal(content, &head); err != nil {
		if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
			return errors.Wrapf(err, "%s:%d", path, 1+bytes.Count(content[:syntax.Offset], []byte("\n")))
		}
		return errors.Wrap(err, path)
	}
	if head.Format != format {
		return errors.Errorf("%s has the format %.40q, and this version reads %s", path, head.Format, format)
	}
	strict := json.NewDecoder(bytes.NewReader(content))
	strict.DisallowUnknownFields()
	return errors.Wrap(strict.Decode(into), path)
}

// WriteJSON replaces a file in one step. Once it has returned, the file outlasts a loss of power.
func WriteJSON[T any](path string, content T) error {
	if err := textfile.Write(path, func(w io.Writer) error { return encode(w, content) }); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

func encode[T any](w io.Writer, content T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return errors.WithStack(encoder.Encode(content))
}

// SyncDir makes the names in a folder durable.
func SyncDir(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return errors.WithStack(err)
	}
	return errors.WithStack(cmp.Or(folder.Sync(), folder.Close()))
}
