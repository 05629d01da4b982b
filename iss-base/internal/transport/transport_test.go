package transport

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const patience = time.Minute

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type arrival struct {
	from    int
	message message.Message
}

// network describes four replicas on loopback. Each passes on what it receives only when the test asks.
type network struct {
	t          testing.TB
	configs    []Config
	identities []cluster.Identity
	inboxes    [][classes]chan arrival
}

func newNetwork(t testing.TB) *network {
	description, identities := cluster.Derive("transport tests", settings.Default(), nil)
	n := &network{t: t, identities: identities}
	for id, identity := range identities {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		t.Cleanup(func() { _ = listener.Close() })
		description.Replicas[id].PeerAddress = listener.Addr().String()
		n.inboxes = append(n.inboxes, [classes]chan arrival{make(chan arrival), make(chan arrival)})
		n.configs = append(n.configs, Config{Cluster: description, Self: id, Key: identity.Key, Listener: listener})
	}
	return n
}

func (n *network) start(id int) (t *Transport, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	config := n.configs[id]
	socket := must(config.Listener.(*net.TCPListener).File()) // a copy, so that the port stays bound after a stop
	config.Listener = must(net.FileListener(socket))
	_ = socket.Close()
	config.Deliver = func(from int, class Class, m message.Message, _ int) {
		select {
		case n.inboxes[id][class] <- arrival{from, m}:
		case <-ctx.Done():
		}
	}
	t = must(New(config))
	var running sync.WaitGroup
	running.Go(func() { t.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	n.t.Cleanup(stop)
	return t, stop
}

func (n *network) receive(id int, class Class) (a arrival) {
	n.t.Helper()
	select {
	case a = <-n.inboxes[id][class]:
	case <-time.After(patience):
		n.t.Fatalf("replica %d got no %v", id, class)
	}
	return a
}

// dial connects to replica 0 as the holder of an identity, if any, and waits to be welcomed.
func (n *network) dial(as *cluster.Identity, change func(*tls.Config)) (*tls.Conn, error) {
	member := n.configs[0].Cluster.Replicas[0]
	config := crypto.DialTLS(member.Key)
	config.NextProtos = []string{Votes.protocol()}
	if as != nil {
		config.Certificates = []tls.Certificate{must(crypto.Certificate(as.Replica, as.Key))}
	}
	if change != nil {
		change(config)
	}
	conn := tls.Client(must(net.Dial("tcp", member.PeerAddress)), config)
	n.t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, err := conn.Read(make([]byte, 1))
	return conn, err
}

func vote(sn uint64) *message.Vote { return &message.Vote{Ballot: message.Ballot{SN: sn}} }

func block(sn uint64, size int) *message.Block {
	return &message.Block{SN: sn, Data: make([]byte, size)}
}

func TestBroadcastsArriveInOrderEvenIfSentBeforeConnecting(t *testing.T) {
	n := newNetwork(t)
	sender, _ := n.start(2)
	for sn := range uint64(100) {
		sender.Broadcast(vote(sn))
		sender.Broadcast(block(sn, int(sn*sn*10)+1))
	}
	for _, id := range []int{0, 1, 3} {
		n.start(id)
		for sn := range uint64(100) {
			v, b := n.receive(id, Votes), n.receive(id, Blocks)
			if v.from != 2 || b.from != 2 || v.message.(*message.Vote).SN != sn || b.message.(*message.Block).SN != sn {
				t.Fatalf("replica %d, message %d: got %+v from %d", id, sn, v.message, v.from)
			}
		}
	}
	<-sender.Connected()
}

func TestPausedPeerCostsBoundedMemoryAndVotesOvertakeBlocks(t *testing.T) {
	n := newNetwork(t)
	sender, _ := n.start(1)
	n.start(0)
	const count = 200
	megabyte := make([]byte, 1<<20)
	for sn := range uint64(count) {
		sender.Send(0, &message.Block{SN: sn, Data: megabyte})
	}
	sender.Send(0, vote(1))
	n.receive(0, Votes)
	if stats := sender.Stats(); stats.QueuedBytes[Blocks] > Blocks.maxQueued() || stats.Dropped == 0 {
		t.Errorf("with the peer paused: %+v", stats)
	}
	for last := -1; last < count-1; { // the newest survives
		sn := int(n.receive(0, Blocks).message.(*message.Block).SN)
		if sn <= last {
			t.Fatalf("block %d came after %d", sn, last)
		}
		last = sn
	}
}

func TestLinkComesBackAfterThePeerRestarts(t *testing.T) {
	n := newNetwork(t)
	sender, _ := n.start(1)
	for life := range uint64(3) {
		_, stop := n.start(0)
		for arrived := false; !arrived; { // what is sent on the old connection is lost
			sender.Send(0, vote(life))
			select {
			case a := <-n.inboxes[0][Votes]:
				arrived = a.message.(*message.Vote).SN == life
			case <-time.After(10 * time.Millisecond):
			}
		}
		stop()
	}
}

func TestOnlyTheClustersReplicasAreWelcome(t *testing.T) {
	n := newNetwork(t)
	n.start(0)
	_, outsiders := cluster.Derive("outsiders", settings.Default(), nil)
	member := &n.identities[1]
	for name, c := range map[string]struct {
		as     *cluster.Identity
		change func(*tls.Config)
	}{
		"no certificate":       {nil, nil},
		"another cluster's":    {&outsiders[1], nil},
		"the listener's own":   {&n.identities[0], nil},
		"a copied certificate": {member, func(c *tls.Config) { c.Certificates[0].PrivateKey = outsiders[1].Key }},
		"no protocol":          {member, func(c *tls.Config) { c.NextProtos = nil }},
		"another version":      {member, func(c *tls.Config) { c.NextProtos = []string{"orthrus-votes/1"} }},
		"TLS 1.2":              {member, func(c *tls.Config) { c.MinVersion, c.MaxVersion = tls.VersionTLS12, tls.VersionTLS12 }},
		"expects another replica": {member, func(c *tls.Config) {
			c.VerifyConnection = crypto.DialTLS(crypto.PublicKeyOf(member.Key)).VerifyConnection
		}},
	} {
		if _, err := n.dial(c.as, c.change); err == nil {
			t.Errorf("%s: connected", name)
		}
	}

	// The key says who speaks, not the name in the certificate.
	conn := must(n.dial(&cluster.Identity{Replica: 3, Key: member.Key}, nil))
	must(conn.Write(newFrame(vote(1)).bytes()))
	if from := n.receive(0, Votes).from; from != 1 {
		t.Errorf("replica 1 spoke as %d", from)
	}
}

func TestSilentStrangersDoNotKeepAPeerOut(t *testing.T) {
	n := newNetwork(t)
	n.start(0)
	var strangers []net.Conn
	for range 2 * spareHandshakes {
		conn := must(net.Dial("tcp", n.configs[0].Listener.Addr().String()))
		t.Cleanup(func() { _ = conn.Close() })
		strangers = append(strangers, conn)
	}
	must(n.dial(&n.identities[1], nil))
	_ = strangers[0].SetDeadline(time.Now().Add(handshakeTimeout / 2))
	if _, err := strangers[0].Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the oldest stranger was not shown out: %v", err)
	}
}

func TestBadFramesAreDroppedAndOversizedOnesEndTheConnection(t *testing.T) {
	n := newNetwork(t)
	receiver, _ := n.start(0)
	conn := must(n.dial(&n.identities[1], nil))
	for _, f := range []*frame{rawFrame(nil), rawFrame([]byte("junk")), newFrame(block(1, 1)), newFrame(vote(7))} {
		must(conn.Write(f.bytes()))
	}
	if got := n.receive(0, Votes).message.(*message.Vote); got.SN != 7 {
		t.Errorf("got %+v", got)
	}
	must(conn.Write(binary.BigEndian.AppendUint32(nil, 1<<31)))
	if _, err := conn.Read(make([]byte, 1)); err == nil || receiver.Stats().Rejected != 4 {
		t.Errorf("the connection gave %v, after %+v", err, receiver.Stats())
	}
}

func TestLargestMessagesFitTheirFrames(t *testing.T) {
	for _, replicas := range []int{4, 128, settings.MaxReplicas} {
		s := settings.Settings{Replicas: replicas, PipelineDepth: settings.MaxPipelineDepth}
		const big = 1<<60 - 1
		ballot := message.Ballot{Phase: message.Commit, Instance: message.InstanceID{Epoch: big, Lane: replicas}, View: big, SN: big, Rank: big}
		cert, testimony := &message.Cert{Ballot: ballot}, message.Testimony{Signer: replicas}
		newView := &message.NewView{}
		proposal := &message.Proposal{Block: block(big, message.MaxDataBytes), Highest: cert}
		for range s.PipelineDepth {
			testimony.Claims, newView.Certs = append(testimony.Claims, cert.Claim()), append(newView.Certs, cert)
		}
		for range replicas {
			cert.Votes, newView.Testimonies = append(cert.Votes, message.Endorsement{Signer: replicas, Signature: &testimony.Signature}), append(newView.Testimonies, testimony)
			proposal.Reports = append(proposal.Reports, &message.Report{Signer: replicas, Instance: ballot.Instance, Rounds: big, Rank: big})
			proposal.Block.State = append(proposal.Block.State, big)
		}
		if size := wire.Size(newView); size > Votes.maxFrame(s) {
			t.Errorf("with %d replicas a new view takes %d bytes", replicas, size)
		}
		if size := wire.Size(proposal) + message.MaxBlockBytes + settings.MaxBatchSize; size > Blocks.maxFrame(s) {
			t.Errorf("with %d replicas a proposal takes %d bytes", replicas, size)
		}
	}
}

// The tests of emulation and rates check only that nothing is too early, which holds on a busy machine too.
func TestEmulationAndRateLimitHoldMessagesBack(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Config)
		sent   message.Message
		count  int
		least  time.Duration
	}{
		"long delay":  {func(c *Config) { c.Delay = func(int) time.Duration { return 80 * time.Millisecond } }, vote(1), 100, 80 * time.Millisecond},
		"short delay": {func(c *Config) { c.Delay = func(int) time.Duration { return 900 * time.Microsecond } }, vote(1), 1, 900 * time.Microsecond},
		"bandwidth":   {func(c *Config) { c.BandwidthMbps = 80 }, block(1, 100_000), 22, 200 * time.Millisecond},
		"rate":        {func(*Config) {}, &message.RankQuery{}, unitsPerSecond * 4 / 10, 300 * time.Millisecond},
	} {
		n := newNetwork(t)
		c.change(&n.configs[1])
		sender, _ := n.start(1)
		n.start(0)
		sender.Send(0, vote(0))
		n.receive(0, Votes)
		began := time.Now()
		for range c.count {
			sender.Send(0, c.sent)
		}
		for range c.count {
			n.receive(0, classOf(c.sent))
		}
		if took := time.Since(began); took < c.least {
			t.Errorf("%s: took %v, less than %v", name, took, c.least)
		}
	}
}

func TestDelayedConnectionTakesARoundTripAndPassesOnTheEnd(t *testing.T) {
	near, far := net.Pipe()
	go func() {
		_, _ = io.CopyN(far, far, 5)
		_ = far.Close()
	}()
	conn, began := Delay(near, 30*time.Millisecond), time.Now()
	defer func() { _ = conn.Close() }()
	must(conn.Write([]byte("hello")))
	if echo := must(io.ReadAll(conn)); string(echo) != "hello" || time.Since(began) < 60*time.Millisecond {
		t.Errorf("got %q after %v", echo, time.Since(began))
	}
}
