package node

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/storage"
	"github.com/orthrus-bft/orthrus/iss-base/internal/transport"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// stopTimeout is how long a stopping node waits for the execution in hand.
const stopTimeout = 10 * time.Second

// Node is one replica with its sockets, workers and disk.
type Node struct {
	config    Config
	protocol  orderer.Protocol
	thread    *thread
	peers     *transport.Transport
	verifier  *verifier
	inbound   *inbound
	admission *admission
	audience  *audience
	clients   *clientServer
	stored    []message.Record
}

// New checks the configuration, binds the ports and opens the data folder. Only Run releases them.
func New(config Config) (*Node, error) {
	n := &Node{config: config}
	if err := n.prepare(); err != nil {
		n.config.Listeners.close()
		return nil, err
	}
	if err := n.assemble(); err != nil {
		n.config.Listeners.close()
		_ = n.thread.closeStore()
		return nil, err
	}
	return n, nil
}

// prepare fills in the defaults, and takes hold of what another process may have.
func (n *Node) prepare() (err error) {
	c := &n.config
	if n.protocol, c.Cluster.Settings, err = orderer.Resolve(c.Cluster.Settings); err != nil {
		return err
	}
	if err := cmp.Or(c.Cluster.Validate(), c.Cluster.Admits(c.Identity)); err != nil {
		return err
	}
	if !(c.ClientRate >= 0 && c.BandwidthMbps >= 0) {
		return errors.New("the client rate and the bandwidth cannot be negative")
	}
	c.ClientRate = cmp.Or(c.ClientRate, DefaultClientRate)
	c.Cluster.Genesis = cmp.Or(c.Cluster.Genesis, &ledger.Genesis{})
	n.thread = newThread(c.Origin)
	if c.DataDir != "" {
		owner := storage.Owner{Cluster: c.Cluster.ID, Replica: c.Identity.Replica, Rules: rules(c.Cluster)}
		var first []message.Record
		if c.Rejoin {
			first = append(first, replica.RejoinRecord())
		}
		if n.thread.store, n.stored, err = storage.Open(c.DataDir, owner, c.Log, first...); err != nil {
			return err
		}
	}
	if err := c.Listeners.bind(c.Cluster.Replicas[c.Identity.Replica]); err != nil {
		_ = n.thread.closeStore()
		return err
	}
	return nil
}

// rules names what must not change under a data folder, since its blocks would then mean something else.
func rules(d cluster.Description) string {
	genesis, _ := json.Marshal(d.Genesis) // a valid genesis always encodes
	s, digest := d.Settings, sha256.Sum256(genesis)
	text := fmt.Sprintf("protocol=%s replicas=%d epoch_length=%d epoch_window=%d pipeline_depth=%d genesis=%x",
		s.Protocol, s.Replicas, s.EpochLength, s.EpochWindow, s.PipelineDepth, digest[:8])
	for _, key := range slices.Sorted(maps.Keys(s.Options)) {
		text += fmt.Sprintf(" %s=%s", key, s.Options[key])
	}
	return text
}

func (n *Node) assemble() error {
	c := &n.config
	self, settings := c.Identity.Replica, c.Cluster.Settings
	keys, err := crypto.NewKeyring(c.Cluster.ID, self, c.Identity.Key, c.Cluster.Keys())
	if err != nil {
		return err
	}
	n.verifier, n.audience = newVerifier(settings), newAudience()
	n.inbound = newInbound(n, keys)
	n.admission = newAdmission(n)
	n.peers, err = transport.New(transport.Config{
		Cluster: c.Cluster, Self: self, Key: c.Identity.Key, Listener: c.Listeners.Peer, Deliver: n.inbound.deliver,
		Delay: c.Delay, BandwidthMbps: c.BandwidthMbps, Log: c.Log,
	})
	if err != nil {
		return err
	}
	newMachine := c.NewMachine
	if newMachine == nil {
		newMachine = func(config replica.Config, env replica.Env) (replica.Machine, error) { return replica.New(config, env) }
	}
	n.thread.machine, err = newMachine(replica.Config{
		ID: self, Settings: settings, Cluster: c.Cluster.ID, Genesis: c.Cluster.Genesis, Keys: keys,
		Observer: c.Observer, Log: c.Log, Nonce: rand.Uint64(),
		Rejoin: c.Rejoin && c.DataDir == "", // a store says so itself
	}, &env{thread: n.thread, peers: n.peers, audience: n.audience})
	if err != nil {
		return err
	}
	n.clients, err = newClientServer(n)
	return err
}

// Connected closes once the node has reached every peer. The replica does not wait for that.
func (n *Node) Connected() <-chan struct{} { return n.peers.Connected() }

// Status reports the replica's progress. It waits until the replica has started, and is empty once it has stopped.
func (n *Node) Status() (status replica.Status) {
	n.thread.do(func(m replica.Machine) { status = m.Status() })
	return status
}

// Run serves until the context ends, and then stops cleanly and returns nil. It returns an error if the
// replica cannot start or its disk fails. Call it once.
func (n *Node) Run(ctx context.Context) error {
	var services sync.WaitGroup
	alive, stopServices := context.WithCancel(context.Background())
	services.Go(func() { n.peers.Run(alive) })
	services.Go(func() { n.inbound.run(alive) })
	services.Go(func() { n.admission.run(alive) })
	services.Go(func() { n.clients.run(alive) })
	services.Go(func() { n.serveMetrics(alive) })

	err := n.lead(ctx)

	n.thread.halt()
	stopServices()
	services.Wait()
	n.config.Listeners.close()
	return cmp.Or(n.thread.closeStore(), err)
}

// lead takes the replica from its start to its stop.
func (n *Node) lead(ctx context.Context) error {
	select {
	case <-time.After(-n.thread.now()):
	case <-ctx.Done():
		return nil
	}
	records := len(n.stored)
	err := n.thread.start(n.stored)
	n.stored = nil
	if err != nil && records > 0 {
		return errors.Wrapf(err, "data folder %s", n.config.DataDir)
	}
	if err != nil {
		return err
	}
	n.clients.setServing(true)
	n.config.Log.Info().Int("replica", n.config.Identity.Replica).Str("protocol", n.protocol.Name).
		Stringer("peers", n.config.Listeners.Peer.Addr()).Stringer("clients", n.config.Listeners.Client.Addr()).
		Int("records", records).Msg("started")

	select {
	case <-n.thread.diskFailed():
		return nil // closing the store says why
	case <-ctx.Done():
	}
	n.clients.setServing(false)
	stopped := make(chan struct{})
	n.thread.do(func(m replica.Machine) { m.Stop(func() { close(stopped) }) })
	select {
	case <-stopped:
		n.config.Log.Info().Msg("stopped")
		return nil
	case <-time.After(stopTimeout):
		return errors.Errorf("execution did not finish within %v of the stop", stopTimeout)
	}
}
