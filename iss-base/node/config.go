// Package node is the real driver: it runs one replica over mutual TLS, serves its clients over gRPC,
// and gives it worker pools and a disk.
package node

import (
	"net"
	"time"

	"github.com/pkg/errors"
	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Config is what a node is made from. Only Cluster and Identity are required.
type Config struct {
	Cluster  cluster.Description
	Identity cluster.Identity
	// Listeners that are nil are bound to the replica's addresses in Cluster.
	// The node closes them when it stops, or when New fails.
	Listeners Listeners
	// DataDir is the folder of the replica's store. With "", the replica forgets everything when it stops.
	DataDir string
	// Rejoin says that the replica may have run before. If its store is new, it has then lost its votes, and
	// abstains until it cannot contradict them; see replica.Config. With a store that exists it does nothing.
	Rejoin bool
	// ClientRate is the most transactions a second that one client connection may send. With 0, it is DefaultClientRate.
	ClientRate float64
	// Pprof adds /debug/pprof/ to the metrics listener.
	Pprof bool
	// Log is silent if it is left out.
	Log zerolog.Logger

	// Origin is when the replica's clock reads 0; by default, when New is called. If it lies ahead,
	// Run connects to the peers at once and starts the replica then.
	Origin time.Time
	// Observer is told what the replica does, on the protocol thread.
	Observer trail.Observer
	// NewMachine takes the place of replica.New, to wrap the replica or its Env. That Env also has
	// the method SendRaw(to int, frame []byte), which sends any bytes as one message.
	NewMachine func(replica.Config, replica.Env) (replica.Machine, error)
	// Delay is the emulated one-way delay of the link to a peer.
	Delay func(to int) time.Duration
	// BandwidthMbps caps what the replica sends to all its peers together. With 0, there is no cap.
	BandwidthMbps float64
}

// Listeners are a node's sockets. Binding them ahead lets a caller learn free ports before it describes the cluster.
type Listeners struct {
	Peer, Client net.Listener
	// Metrics serves Prometheus metrics at /metrics, over plain HTTP. With nil, none are served.
	Metrics net.Listener
}

// Listen binds a TCP address, host:port. With no host it binds loopback, and with port 0 or no address a free port.
func Listen(address string) (net.Listener, error) {
	if address == "" {
		address = ":0"
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, errors.Errorf("cannot listen on %.80q: it is not host:port", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	return listener, errors.WithStack(err)
}

// bind fills in the listeners that a replica cannot do without.
func (l *Listeners) bind(member cluster.Member) (err error) {
	if l.Peer == nil {
		if l.Peer, err = Listen(member.PeerAddress); err != nil {
			return errors.Wrap(err, "the port for peers")
		}
	}
	if l.Client == nil {
		l.Client, err = Listen(member.ClientAddress)
	}
	return errors.Wrap(err, "the port for clients")
}

func (l *Listeners) close() {
	for _, listener := range []net.Listener{l.Peer, l.Client, l.Metrics} {
		if listener != nil {
			_ = listener.Close()
		}
	}
}
