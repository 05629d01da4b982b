// Package transport carries messages between replicas as length-prefixed frames over mutual TLS 1.3.
//
// A replica dials two connections to each peer, one for each Class, and only writes to them. A peer is
// known by the key in its certificate, so no message names its sender. Messages may be lost, when a
// connection breaks or a queue overflows, but those of one class from one peer never overtake each other.
package transport

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Config is what a Transport is made from.
type Config struct {
	Cluster cluster.Description
	Self    int
	Key     ed25519.PrivateKey
	// Listener takes the peers' connections. Run closes it.
	Listener net.Listener
	// Deliver takes a well-formed but unchecked message. While it blocks, that one connection is not read.
	Deliver func(from int, class Class, m message.Message, size int)
	// Delay, if set, is the emulated one-way delay to a peer.
	Delay func(to int) time.Duration
	// BandwidthMbps, unless 0, caps the bytes sent to all peers together.
	BandwidthMbps float64
	Log           zerolog.Logger
}

// Transport is one replica's links. It is safe for concurrent use.
type Transport struct {
	config      Config
	certificate tls.Certificate
	links       [][classes]*link // nil for this replica
	inlets      [][classes]*inlet
	noisy       zerolog.Logger // for what others can cause at any rate

	unmet     atomic.Int64 // links that have never been up
	connected chan struct{}

	sent, received, dropped, rejected atomic.Uint64
}

// Stats are a transport's counters and queue depths.
type Stats struct {
	SentBytes, ReceivedBytes uint64
	// Dropped counts messages that a full queue lost, and Rejected those from peers that were bad.
	Dropped, Rejected uint64
	QueuedBytes       [classes]int
	// Peers counts those to which both links are up.
	Peers int
}

// New makes a transport. Messages can be queued at once, and leave once Run has connected.
func New(config Config) (*Transport, error) {
	certificate, err := crypto.Certificate(config.Self, config.Key)
	if err != nil {
		return nil, err
	}
	n := len(config.Cluster.Replicas)
	t := &Transport{
		config: config, certificate: certificate, connected: make(chan struct{}),
		links: make([][classes]*link, n), inlets: make([][classes]*inlet, n),
		noisy: config.Log.Sample(&zerolog.BurstSampler{Burst: 5, Period: 10 * time.Second}),
	}
	uplink := newUplink(config.BandwidthMbps)
	for peer := range n {
		if peer == config.Self {
			continue
		}
		for class := range classes {
			t.links[peer][class] = newLink(t, peer, class, uplink)
			t.inlets[peer][class] = newInlet(t, peer, class)
			t.unmet.Add(1)
		}
	}
	return t, nil
}

// Run keeps the links up until the context ends, and returns when all are closed.
func (t *Transport) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, pair := range t.links {
		for _, l := range pair {
			if l != nil {
				running.Go(func() { l.run(ctx) })
			}
		}
	}
	t.accept(ctx, &running)
	running.Wait()
}

// Connected closes once every link to every peer has been up.
func (t *Transport) Connected() <-chan struct{} { return t.connected }

// Send queues a message for a peer. It never blocks: a full queue loses its oldest messages.
func (t *Transport) Send(to int, m message.Message) { t.enqueue(to, newFrame(m)) }

// Broadcast queues a message for every peer. They share one encoding.
func (t *Transport) Broadcast(m message.Message) {
	f := newFrame(m)
	for peer := range t.links {
		t.enqueue(peer, f)
	}
}

// SendRaw queues any bytes as one frame, for faults that send garbage.
func (t *Transport) SendRaw(to int, payload []byte) { t.enqueue(to, rawFrame(payload)) }

func (t *Transport) enqueue(to int, f *frame) {
	if f != nil && to >= 0 && to < len(t.links) && to != t.config.Self {
		t.links[to][f.class].enqueue(f)
	}
}

// Reject reports that a delivered message failed its checks, which no correct peer's does.
// Its connection then rests for longer than the checks can have taken.
func (t *Transport) Reject(from int, class Class, size int, why error) {
	t.inlets[from][class].reject(why, restAfterBadMessage+time.Duration(size)*restPerBadByte)
}

// Stats reads the counters.
func (t *Transport) Stats() Stats {
	s := Stats{
		SentBytes: t.sent.Load(), ReceivedBytes: t.received.Load(), Dropped: t.dropped.Load(), Rejected: t.rejected.Load(),
	}
	for peer, pair := range t.links {
		if peer == t.config.Self {
			continue
		}
		for class, l := range pair {
			s.QueuedBytes[class] += l.queue.queuedBytes()
		}
		if pair[Votes].up.Load() && pair[Blocks].up.Load() {
			s.Peers++
		}
	}
	return s
}
