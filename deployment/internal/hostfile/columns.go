package hostfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// column is one that a hosts file may have.
type column struct {
	name string
	// aliases are in lower case, letters and digits only.
	aliases string
	set     func(h *Host, cell string) error
}

var columns = []column{
	{"host", "host hosts hostname address ip ipaddress", (*Host).setDestination},
	{"name", "name label", text(func(h *Host) *string { return &h.Name })},
	{"user", "user username login", (*Host).setUser},
	{"port", "port sshport", (*Host).setPort},
	{"public", "public publicip publicaddress publicipaddress", address(func(h *Host) *string { return &h.Public })},
	{"private", "private privateip privateaddress privateipaddress", address(func(h *Host) *string { return &h.Private })},
	{"region", "region site", text(func(h *Host) *string { return &h.Region })},
	{"role", "role", (*Host).setRole},
	{"identity", "identity identityfile key keyfile", text(func(h *Host) *string { return &h.Identity })},
	{"known_hosts", "knownhosts", text(func(h *Host) *string { return &h.KnownHosts })},
	{"ssh_config", "sshconfig", text(func(h *Host) *string { return &h.Config })},
	{"binary", "binary", text(func(h *Host) *string { return &h.Binary })},
	{"dir", "dir directory folder workdir", text(func(h *Host) *string { return &h.Dir })},
	{"notes", "notes note comment comments remarks description", func(*Host, string) error { return nil }},
}

func text(field func(*Host) *string) func(*Host, string) error {
	return func(h *Host, cell string) error {
		if strings.ContainsFunc(cell, unicode.IsControl) {
			return fmt.Errorf("%q holds a control character", cell)
		}
		*field(h) = cell
		return nil
	}
}

func address(field func(*Host) *string) func(*Host, string) error {
	return func(h *Host, cell string) error {
		*field(h) = cell
		return checkAddress(cell)
	}
}

// columnNamed finds a column however its title is spelled, or returns nil.
func columnNamed(title string) *column {
	key := strings.Map(func(r rune) rune {
		if strings.ContainsRune(" _-\u00a0", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, title)
	for i, c := range columns {
		if slices.Contains(strings.Fields(c.aliases), key) {
			return &columns[i]
		}
	}
	return nil
}

// readHeader returns the column of each cell, with nil for a cell that has no title.
func readHeader(titles []string) ([]*column, error) {
	header := make([]*column, len(titles))
	for i, title := range titles {
		c := columnNamed(title)
		switch {
		case title == "":
		case c == nil:
			var names []string
			for _, c := range columns {
				names = append(names, c.name)
			}
			return nil, fmt.Errorf("unknown column %q; the columns are %s", title, strings.Join(names, ", "))
		case slices.Contains(header, c):
			return nil, fmt.Errorf("two columns give the %s", c.name)
		}
		header[i] = c
	}
	if !slices.Contains(header, columnNamed("host")) && !slices.Contains(header, columnNamed("public")) {
		return nil, fmt.Errorf("the header has no column %q", "host")
	}
	return header, nil
}
