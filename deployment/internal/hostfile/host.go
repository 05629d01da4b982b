// Package hostfile reads and writes the list of machines that a run may use.
package hostfile

import (
	"encoding/csv"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// Role is what a host runs.
type Role string

// The roles. Load is sent from the replicas' hosts unless some host has the role Load.
const (
	Replica Role = "replica"
	Load    Role = "load"
)

// Host is one machine. Only Name, Address and Role are always set.
type Host struct {
	// Name is free text, unique in its file, for messages and results.
	Name string
	// Address is what ssh connects to: a DNS name, an IP address or an alias of the user's ssh config.
	Address string
	User    string
	Port    int
	// Public and Private are the addresses that peers use, from anywhere and from the same network.
	Public, Private string
	Region          string
	Role            Role
	// Identity, KnownHosts, Config and Binary are files on this machine.
	Identity, KnownHosts, Config, Binary string
	// Dir is the folder on the host that the work folder goes into.
	Dir string
}

// String names the host in a message.
func (h Host) String() string {
	if strings.Contains(h.Name, h.Address) {
		return "host " + h.Name
	}
	return fmt.Sprintf("host %s (%s)", h.Name, h.Address)
}

// ssh pastes host and user names into a ProxyCommand's shell line, so they may hold nothing that a shell reads.
var (
	hostName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.+-]*$`)
	userName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.@+-]*$`)
)

func checkAddress(address string) error {
	if ip, err := netip.ParseAddr(address); (err == nil && ip.Zone() == "") || hostName.MatchString(address) {
		return nil
	}
	return fmt.Errorf("%q is not a host name or an IP address", address)
}

// setDestination reads [ssh://][user@]host[:port].
func (h *Host) setDestination(text string) error {
	address := strings.TrimPrefix(text, "ssh://")
	if at := strings.LastIndex(address, "@"); at >= 0 {
		if err := h.setUser(address[:at]); err != nil {
			return err
		}
		address = address[at+1:]
	}
	if name, port, err := net.SplitHostPort(address); err == nil && checkAddress(name) == nil {
		if err := h.setPort(port); err != nil {
			return err
		}
		address = name
	} else if strings.HasPrefix(address, "[") && strings.HasSuffix(address, "]") {
		address = address[1 : len(address)-1]
	}
	h.Address = address
	return checkAddress(address)
}

func (h *Host) setUser(user string) error {
	if !userName.MatchString(user) {
		return fmt.Errorf("%q is not a user name", user)
	}
	if h.User != "" && h.User != user {
		return fmt.Errorf("two users are given, %s and %s", h.User, user)
	}
	h.User = user
	return nil
}

// A spreadsheet may write 2222 as "2,222" or "2222.0".
var spreadsheetPort = regexp.MustCompile(`^(\d{1,2})[,.'\x{a0}\x{202f} ]?(\d{3})$|^(\d{1,5})(?:[.,]00?)?$`)

func (h *Host) setPort(text string) error {
	port, err := strconv.Atoi(spreadsheetPort.ReplaceAllString(text, "$1$2$3"))
	if err != nil || port < 1 || port > 65535 {
		return fmt.Errorf("%q is not a port from 1 to 65535", text)
	}
	if h.Port != 0 && h.Port != port {
		return fmt.Errorf("two ports are given, %d and %d", h.Port, port)
	}
	h.Port = port
	return nil
}

func (h *Host) setRole(text string) error {
	switch strings.ToLower(text) {
	case "replica", "peer", "node":
		h.Role = Replica
	case "load", "loader", "client":
		h.Role = Load
	default:
		return fmt.Errorf("the role %q is neither %s nor %s", text, Replica, Load)
	}
	return nil
}

// Format returns the text of a hosts file that Read turns back into hosts.
func Format(hosts []Host) string {
	rows := [][]string{{"host", "name", "user", "port", "public", "private", "region", "role", "identity", "known_hosts", "ssh_config", "binary", "dir"}}
	for _, h := range hosts {
		port := ""
		if h.Port != 0 {
			port = strconv.Itoa(h.Port)
		}
		rows = append(rows, []string{h.Address, h.Name, h.User, port, h.Public, h.Private, h.Region, string(h.Role),
			h.Identity, h.KnownHosts, h.Config, h.Binary, h.Dir})
	}
	var text strings.Builder
	_ = csv.NewWriter(&text).WriteAll(rows) // a Builder takes every write
	return text.String()
}
