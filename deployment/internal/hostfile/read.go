package hostfile

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/orthrus-bft/orthrus/internal/textfile"
)

const (
	maxFileBytes  = 1 << 20
	maxTitleLines = 10
)

// line is one that is neither blank nor a comment.
type line struct {
	number int
	text   string
}

func (l line) fault(err error) error { return fmt.Errorf("line %d: %w", l.number, err) }

// Read reads a table with a header, or a plain list with one [user@]host[:port]
// a line. The paths of local files come back absolute.
func Read(path string) ([]Host, error) {
	content, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("hosts file: %w", err)
	}
	hosts, err := parse(string(content))
	if err == nil {
		err = resolvePaths(hosts, filepath.Dir(path))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return hosts, nil
}

func parse(content string) ([]Host, error) {
	var lines []line
	for i, text := range strings.Split(content, "\n") {
		bare := strings.Trim(text, ",;|\" \t\r\x1a\u00a0\ufeff")
		if bare == "" || bare[0] == '#' || strings.HasPrefix(bare, "```") {
			continue
		}
		l := line{i + 1, strings.Trim(text, "\r\ufeff")}
		if !utf8.ValidString(text) {
			return nil, l.fault(errors.New("the text is not UTF-8; save the file as UTF-8"))
		}
		lines = append(lines, l)
	}
	t, rows, err := findTable(lines)
	if err != nil {
		return nil, err
	}
	var hosts []Host
	seen := map[string]int{}
	for _, l := range rows {
		if t.isHeader(l) {
			continue // two files were joined
		}
		h, err := t.host(l)
		if err != nil {
			return nil, l.fault(err)
		}
		if first, twice := seen[h.Name]; twice {
			return nil, l.fault(fmt.Errorf("%s is also on line %d; to use a machine twice, give each row its own name", h, first))
		}
		seen[h.Name] = l.number
		hosts = append(hosts, h)
	}
	if !slices.ContainsFunc(hosts, func(h Host) bool { return h.Role == Replica }) {
		return nil, errors.New("it lists no host for a replica")
	}
	return hosts, nil
}

// table is how a file's rows are laid out. A plain list has one column and no titles.
type table struct {
	separator rune
	titles    []string
	header    []*column
}

// findTable looks for a header, and returns the rows below it.
func findTable(lines []line) (table, []line, error) {
	for i, l := range lines[:min(len(lines), maxTitleLines+1)] {
		t, found := tableWithHeader(l)
		if !found || (i+1 < len(lines) && t.isTitleAbove(lines[i+1])) {
			continue
		}
		var err error
		if t.header, err = readHeader(t.titles); err != nil {
			return t, nil, l.fault(err)
		}
		for _, above := range lines[:i] {
			if t.looksLikeRow(above) {
				return t, nil, above.fault(fmt.Errorf("this looks like a host, but the header is below it, on line %d", l.number))
			}
		}
		return t, lines[i+1:], nil
	}
	return table{separator: ',', header: []*column{columnNamed("host")}}, lines, nil
}

// tableWithHeader splits a line at the separator that gives the most column titles.
func tableWithHeader(l line) (best table, found bool) {
	most := 0
	for _, separator := range ",;\t| " {
		t := table{separator: separator}
		t.titles, _ = t.cells(l)
		known := t.count(l, func(cell string) bool { return columnNamed(cell) != nil })
		// "Hosts of lab" is a title, not a header.
		if known > most && (separator != ' ' || 2*known > len(t.titles)) {
			best, most = t, known
		}
	}
	return best, most > 0
}

// isTitleAbove reports whether t's header is only a one-word title, such as "Hosts", above the real one.
func (t table) isTitleAbove(next line) bool {
	_, headerFollows := tableWithHeader(next)
	return headerFollows && len(slices.DeleteFunc(slices.Clone(t.titles), func(s string) bool { return s == "" })) == 1
}

func (t table) looksLikeRow(l line) bool {
	if _, isTitle := tableWithHeader(l); isTitle {
		return false
	}
	h, err := t.host(l)
	return err == nil && (strings.ContainsAny(h.Address, ".:0123456789") || t.count(l, func(cell string) bool { return cell != "" }) == len(t.header))
}

func (t table) count(l line, match func(cell string) bool) (n int) {
	cells, _ := t.cells(l)
	for _, cell := range cells {
		if match(cell) {
			n++
		}
	}
	return n
}

func (t table) isHeader(l line) bool {
	cells, _ := t.cells(l)
	return t.titles != nil && slices.EqualFunc(cells, t.titles, strings.EqualFold)
}

func (t table) cells(l line) ([]string, error) {
	text := l.text
	if t.titles == nil || t.separator == ' ' {
		text = strings.TrimSpace(text)
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = t.separator, true, t.separator != '\t'
	cells, err := reader.Read()
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells, err
}

func (t table) host(l line) (Host, error) {
	if t.titles == nil {
		l.text, _, _ = strings.Cut(l.text, "#")
	}
	cells, err := t.cells(l)
	if err != nil {
		return Host{}, err
	}
	h := Host{Role: Replica}
	for i, cell := range cells {
		switch {
		case cell == "" || cell == "-":
		case i >= len(t.header) || (t.header[i] == nil && i > 0): // an untitled first column numbers the rows
			return h, fmt.Errorf("%q is in a column that no header names", cell)
		case t.header[i] != nil:
			if err := t.header[i].set(&h, cell); err != nil {
				return h, err
			}
		}
	}
	if h.Address = cmp.Or(h.Address, h.Public); h.Address == "" {
		return h, errors.New("the host is missing")
	}
	if h.Name == "" {
		if h.Name = h.Address; h.Port != 0 {
			h.Name = net.JoinHostPort(h.Address, strconv.Itoa(h.Port))
		}
	}
	return h, nil
}

// resolvePaths takes local paths from the hosts file's folder or, after "~/", from the user's home.
func resolvePaths(hosts []Host, dir string) (err error) {
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	for i := range hosts {
		h := &hosts[i]
		for _, path := range []*string{&h.Identity, &h.KnownHosts, &h.Config, &h.Binary} {
			if rest, inHome := strings.CutPrefix(*path, "~/"); inHome {
				home, err := os.UserHomeDir()
				if err != nil {
					return err
				}
				*path = filepath.Join(home, rest)
			} else if *path != "" && !filepath.IsAbs(*path) {
				*path = filepath.Join(dir, *path)
			}
		}
	}
	return nil
}
