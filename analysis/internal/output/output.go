// Package output writes result files, and keeps users' text harmless in them.
package output

import (
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/pkg/errors"
)

// File is a file's name and content.
type File struct {
	Name string
	Data []byte
}

// Write puts files into dir, in order. Each appears whole or not at all, so an
// interruption never costs the earlier version.
func Write(dir string, files ...File) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return errors.WithStack(err)
	}
	for _, f := range files {
		partial := filepath.Join(dir, "."+f.Name+".partial")
		err := os.WriteFile(partial, f.Data, 0o644)
		if err == nil {
			err = os.Rename(partial, filepath.Join(dir, f.Name))
		}
		if err != nil {
			_ = os.Remove(partial)
			return errors.Wrapf(err, "write %s", f.Name)
		}
	}
	return nil
}

// OneLine replaces with spaces the characters that would break a line, drive a
// terminal, or make an SVG file invalid.
func OneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text)
}

// Cell keeps a spreadsheet from reading text as a formula.
func Cell(text string) string {
	text = OneLine(text)
	if trimmed := strings.TrimSpace(text); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return "'" + text
	}
	return text
}
