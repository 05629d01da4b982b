package node

import (
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/transport"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/protobufs"
)

func (c *testCluster) keyring(id int) crypto.Keyring {
	config := c.configs[id]
	return must(crypto.NewKeyring(c.id, id, config.Identity.Key, config.Cluster.Keys()))
}

func (c *testCluster) vote(signer int, sn uint64) *message.Vote {
	ballot := message.Ballot{Phase: message.Prepare, SN: sn}
	return &message.Vote{Ballot: ballot, Signature: c.keyring(signer).Sign(ballot.Statement())}
}

// spy counts the votes for one slot that reach a replica.
type spy struct {
	replica.Machine
	sn   uint64
	seen *atomic.Int64
}

func (s spy) Receive(from int, m message.Message) {
	if vote, ok := m.(*message.Vote); ok && vote.SN == s.sn {
		s.seen.Add(1)
	}
	s.Machine.Receive(from, m)
}

func TestBadPeerHarmsNobodyAndCannotSpeakAsAnother(t *testing.T) {
	c := newCluster(t, nil)
	const forgedSN = 1 << 30
	var forgeries atomic.Int64
	c.configs[0].NewMachine = func(config replica.Config, env replica.Env) (replica.Machine, error) {
		m, err := replica.New(config, env)
		return spy{m, forgedSN, &forgeries}, err
	}
	var rogue *env
	c.configs[3].NewMachine = func(config replica.Config, e replica.Env) (replica.Machine, error) {
		rogue = e.(*env)
		return replica.New(config, e)
	}
	c.startAll()

	theft := &message.Forward{Txs: []*ledger.Tx{ledger.Sign(c.id, transfer(0, 3, 9, 500), accountKeys()[3])}}
	sent, random := 0, rand.NewChaCha8([32]byte{})
	for size := range 40 {
		junk := make([]byte, size*size)
		_, _ = random.Read(junk)
		for to := range 3 {
			rogue.SendRaw(to, junk)
		}
		sent++
	}
	for _, m := range []message.Message{c.vote(1, forgedSN), theft, &message.Proposal{}, &message.Status{}, &message.NewView{}} {
		rogue.Broadcast(m)
		sent++
	}
	for id := range 3 {
		eventually(t, "all of it is rejected", func() bool { return c.nodes[id].peers.Stats().Rejected == uint64(sent) })
	}
	c.settle(everyone, ledger.Committed, c.round(0)...)
	if forgeries.Load() != 0 || c.balance(0, 0) != startBalance {
		t.Errorf("%d forged votes arrived, and the victim's balance is %d", forgeries.Load(), c.balance(0, 0))
	}
}

func TestOneBadMessageDoesNotSinkItsBatch(t *testing.T) {
	c := newCluster(t, nil)
	c.start(0)
	forward := func(txs ...*ledger.Tx) message.Message { return &message.Forward{Txs: txs} }
	unsigned := ledger.Sign(c.id, transfer(0, 1, 5, 1))
	letters := []letter{
		{from: 1, message: c.vote(1, 1)},
		{from: 2, message: c.vote(1, 2)},
		{from: 2, message: forward(c.round(0)...)},
		{from: 3, message: forward()},
		{from: 3, message: forward(unsigned, c.pay(0, 1, 6, 1))},
		{from: 1, message: &message.Status{}},
		{from: 1, message: forward(c.pay(0, 1, 6, 1), unsigned)},
		{from: 3, message: c.vote(3, 1)},
	}
	checker := c.nodes[0].inbound.newChecker(transport.Blocks)
	checker.check(letters)
	var rejected []int
	for i, n := range checker.notes {
		if n.err != nil {
			rejected = append(rejected, i)
		}
	}
	if want := []int{1, 4, 5, 6}; !slices.Equal(rejected, want) {
		t.Errorf("rejected %v, want %v", rejected, want)
	}
}

func TestVotesPassWhileEveryVerifyingCoreIsTaken(t *testing.T) {
	c := newCluster(t, nil)
	var votes atomic.Int64
	c.configs[0].NewMachine = func(config replica.Config, env replica.Env) (replica.Machine, error) {
		m, err := replica.New(config, env)
		return spy{m, 1 << 30, &votes}, err
	}
	c.start(0, 1)
	release := c.occupyCores(0)
	defer release()
	c.nodes[1].peers.Send(0, &message.Forward{Txs: c.round(0)})
	size := uint64(wire.Size(&message.Forward{Txs: c.round(0)}))
	eventually(t, "the transactions have arrived", func() bool { return c.nodes[0].peers.Stats().ReceivedBytes > size })
	c.nodes[1].peers.Send(0, c.vote(1, 1<<30))
	eventually(t, "the vote arrives", func() bool { return votes.Load() == 1 })
}

func (c *testCluster) occupyCores(id int) (release func()) {
	cores := c.nodes[id].verifier.cores
	for range cap(cores) {
		cores <- struct{}{}
	}
	return func() {
		for range cap(cores) {
			<-cores
		}
	}
}

func TestFloodingClientIsToldBusyAndOthersKeepTheirShare(t *testing.T) {
	c := newCluster(t, nil).startAll()
	release := c.occupyCores(0)
	flooder, flood := c.open(0), make([]*ledger.Tx, 1024)
	for i := range flood {
		flood[i] = ledger.Sign(c.id, transfer(0, 1, uint64(i), 1))
	}
	for range 2*waitingUnits/len(flood) + cap(c.nodes[0].verifier.cores) {
		flooder.send(flood...)
	}
	if got := flooder.answer(flood[0]); got.Outcome != ledger.Busy || !strings.Contains(got.Detail, "behind") {
		t.Errorf("the flooder got %q", &got)
	}
	before := c.nodes[0].admission.queue.Cost()
	if before > waitingUnits+admissionUnits {
		t.Errorf("%d units wait", before)
	}
	modest, tx := c.open(0), ledger.Sign(c.id, transfer(2, 3, 0, 1))
	modest.send(tx)
	eventually(t, "the modest client's transaction waits", func() bool { return c.nodes[0].admission.queue.Cost()%len(flood) == 1 })
	release()
	if got := modest.answer(tx); got.Outcome != ledger.BadSignature {
		t.Errorf("the modest client got %q, so it was not verified", &got)
	}
}

func TestOverloadDeposesNoLeader(t *testing.T) {
	if testing.Short() {
		t.Skip("it must outlast a view-change timeout")
	}
	c := newCluster(t, func(s *settings.Settings) {
		s.BatchSize, s.BlockRate, s.ViewChangeTimeout = 4, 40, 3*time.Second
	}).startAll()
	var sessions []*testSession
	for id := range c.nodes {
		sessions = append(sessions, c.open(id))
	}
	// Ten times what the block rate carries, for longer than the timeout.
	for nonce, end := uint64(0), time.Now().Add(4*time.Second); time.Now().Before(end); nonce++ {
		txs := c.round(nonce)
		for _, s := range sessions {
			s.send(txs...)
		}
		time.Sleep(5 * time.Millisecond)
	}
	for id, n := range c.nodes {
		if status := n.Status(); status.ViewChanges != 0 || status.Settled == 0 || n.clients.refusals[ledger.Busy].Load() == 0 {
			t.Errorf("replica %d refused %d as busy: %+v", id, n.clients.refusals[ledger.Busy].Load(), status)
		}
	}
}

func TestClientThatNeverReadsIsCutOffAndBlocksNobody(t *testing.T) {
	c := newCluster(t, nil)
	c.configs[0].ClientRate = 1e9
	c.startAll()
	deaf := must(protobufs.NewReplicaServiceClient(c.dial(0, grpc.WithStaticStreamWindowSize(1<<16))).Session(t.Context()))
	empties := &protobufs.SessionRequest{Transactions: make([][]byte, maxRequestTxs)}
	for range maxUnsentAnswers/maxRequestTxs + 4 {
		_ = deaf.Send(empties)
	}
	eventually(t, "the session is given up", func() bool {
		audience := c.nodes[0].audience
		audience.mu.Lock()
		defer audience.mu.Unlock()
		for s := range audience.sessions {
			s.mu.Lock()
			defer s.mu.Unlock()
			return s.err != nil && s.answers == nil
		}
		return false
	})
	c.settle(everyone, ledger.Committed, c.round(0)...)
	var err error
	for err == nil {
		_, err = deaf.Recv()
	}
	if status.Code(err) != codes.ResourceExhausted {
		t.Errorf("the session ended with %v", err)
	}
}

func TestRequestsOverTheLimitsEndOnlyTheirSession(t *testing.T) {
	c := newCluster(t, nil).startAll()
	tags := make([]uint64, maxWatches)
	for i := range tags {
		tags[i] = uint64(1000 + i)
	}
	for want, request := range map[string]*protobufs.SessionRequest{
		"at most 256 tags":           {Watch: tags},
		"at most 16384 transactions": {Transactions: make([][]byte, 2*maxRequestTxs)},
		"larger than max":            {Transactions: [][]byte{make([]byte, maxRequestBytes)}},
	} {
		s := c.open(0)
		_ = s.stream.Send(request)
		s.await("the session ends", func() bool { return s.err != nil })
		if !strings.Contains(s.err.Error(), want) {
			t.Errorf("it ended with %v, want %q", s.err, want)
		}
	}
	eventually(t, "the sessions are forgotten", func() bool { return c.nodes[0].audience.size() == 0 })

	member := c.configs[0].Cluster.Replicas[0]
	for _, address := range []string{member.ClientAddress, member.PeerAddress} {
		for _, text := range []string{"", "GET / HTTP/1.1\r\n\r\n", "\x16\x03\x01\xff\xff"} {
			conn := must(net.Dial("tcp", address))
			_, _ = conn.Write([]byte(text))
			defer func() { _ = conn.Close() }()
		}
	}
	c.settle(everyone, ledger.Committed, c.round(0)...)
}

func TestClientOverItsRateIsNotRead(t *testing.T) {
	c := newCluster(t, nil)
	c.configs[0].ClientRate = 1
	c.start(0)
	greedy := c.open(0)
	for range 2 {
		_ = greedy.stream.Send(&protobufs.SessionRequest{Transactions: make([][]byte, maxRequestTxs)})
	}
	refused := &c.nodes[0].clients.refusals[ledger.Malformed]
	eventually(t, "the burst is read", func() bool { return refused.Load() >= leastBurst-admissionUnits })
	other, tx := c.open(0), c.pay(0, 1, 1<<40, 1)
	other.send(tx)
	if got := other.answer(tx); got.Outcome != ledger.NonceTooFar || refused.Load() > leastBurst+2*admissionUnits {
		t.Errorf("another client got %q, and the greedy one %d answers", &got, refused.Load())
	}
}

func FuzzDecodeRequest(f *testing.F) {
	f.Add(must(proto.Marshal(&protobufs.SessionRequest{Transactions: [][]byte{{1}, nil}, Watch: []uint64{3}})))
	f.Fuzz(func(t *testing.T, data []byte) {
		var got, want protobufs.SessionRequest
		if decodeRequest(data, &got) != nil {
			return
		}
		if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(data, &want); err != nil || !proto.Equal(&got, &want) {
			t.Errorf("read %v, but protobuf reads %v, %v", &got, &want, err)
		}
	})
}
