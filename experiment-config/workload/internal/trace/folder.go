package trace

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// Files with these endings often lie beside a trace. Any other file must be one.
var companions = []string{".md", ".log", ".sh", ".py", ".sql", ".ini", ".yml", ".yaml", ".progress", ".partial"}

// listFiles returns path, or the files below it with numbers in their names in numeric order. It leaves out hidden ones.
func listFiles(path string, all *notes) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return []string{path}, errors.WithStack(err)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int { return compareNaturally(a.Name(), b.Name()) })
	var files []string
	for _, entry := range entries {
		name := strings.ToLower(entry.Name())
		below, ending := filepath.Join(path, entry.Name()), filepath.Ext(name)
		switch {
		case name[0] == '.':
		case slices.Contains(companions, ending):
			all.add(notATrace, below, 0, ending)
		case strings.HasPrefix(name, "readme"), strings.HasPrefix(name, "license"):
			all.add(notATrace, below, 0, entry.Name())
		case entry.IsDir():
			more, err := listFiles(below, all)
			if err != nil {
				return nil, err
			}
			files = append(files, more...)
		default:
			files = append(files, below)
		}
	}
	return files, nil
}

// compareNaturally puts block-9 before block-10.
func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		x, y := leadingDigits(a), leadingDigits(b)
		if x == "" || y == "" {
			x, y = a[:1], b[:1]
		}
		a, b = a[len(x):], b[len(y):]
		x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		if order := cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y)); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

func leadingDigits(s string) string {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return s[:n]
}
