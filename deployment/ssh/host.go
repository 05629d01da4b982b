package ssh

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"net/netip"
	"path"

	"github.com/orthrus-bft/orthrus/deployment/internal/fleet"
	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/openssh"
)

// host is a machine for the length of one run. It implements fleet.Host.
type host struct {
	entry           hostfile.Host
	conn            *openssh.Conn
	dir             string
	address, listen string
}

func newHost(entry hostfile.Host, conn *openssh.Conn, dir string, private bool) *host {
	// Behind NAT the public address is on no interface, so it cannot be bound.
	h := &host{entry: entry, conn: conn, dir: dir, address: cmp.Or(entry.Public, conn.RealName), listen: "0.0.0.0"}
	if private {
		h.address = entry.Private
	}
	if ip, err := netip.ParseAddr(h.address); private || h.address == "localhost" || (err == nil && ip.IsLoopback()) {
		h.listen = h.address
	}
	return h
}

func (h *host) Name() string          { return h.entry.Name }
func (h *host) Address() string       { return h.address }
func (h *host) ListenAddress() string { return h.listen }

func (h *host) Put(ctx context.Context, name string, content io.Reader, mode fs.FileMode) error {
	return h.conn.Put(ctx, path.Join(h.dir, name), content, mode)
}

func (h *host) Get(ctx context.Context, name string) (io.ReadCloser, error) {
	return h.conn.Get(ctx, path.Join(h.dir, name))
}

func (h *host) Start(ctx context.Context, args ...string) (fleet.Process, error) {
	process, err := h.conn.Start(ctx, h.dir, binaryName, args...)
	if err != nil {
		return nil, err
	}
	return process, nil
}
