package node

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"net"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/protobufs"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

// patience bounds every wait. It is only reached when a test fails.
const patience = 90 * time.Second

const (
	testAccounts = 8
	startBalance = 1_000_000
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

var accountKeys = sync.OnceValue(func() (keys []ed25519.PrivateKey) {
	for i := range testAccounts {
		seed := sha256.Sum256(fmt.Append(nil, "account ", i))
		keys = append(keys, ed25519.NewKeyFromSeed(seed[:]))
	}
	return keys
})

func account(i int) ledger.Address {
	return ledger.AddressOf(accountKeys()[i].Public().(ed25519.PublicKey))
}

// testTag is the ReplyTo of every test transaction.
const testTag = 77

func transfer(from, to int, nonce, amount uint64) ledger.Draft {
	return ledger.Draft{
		Debits:  []ledger.Debit{{Account: account(from), Nonce: nonce, Amount: ledger.NewAmount(amount)}},
		Credits: []ledger.Credit{{Account: account(to), Amount: ledger.NewAmount(amount)}},
		ReplyTo: testTag,
	}
}

// testCluster is four nodes in this process, on loopback.
type testCluster struct {
	t       *testing.T
	id      ledger.ClusterID
	configs []Config
	nodes   []*Node
	stops   []func()
}

// newCluster describes a cluster and binds its ports. Its configs may be changed before it starts.
func newCluster(t *testing.T, tune func(*settings.Settings)) *testCluster {
	s := settings.Default()
	s.ViewChangeTimeout, s.HoldBack, s.BatchTimeout = time.Minute, 20*time.Millisecond, 100*time.Millisecond
	if tune != nil {
		tune(&s)
	}
	genesis := &ledger.Genesis{Accounts: map[ledger.Address]ledger.Amount{}}
	for i := range testAccounts {
		genesis.Accounts[account(i)] = ledger.NewAmount(startBalance)
	}
	description, identities := cluster.Derive("node tests", s, genesis)
	c := &testCluster{t: t, id: description.ID, nodes: make([]*Node, s.Replicas), stops: make([]func(), s.Replicas)}
	for i, identity := range identities {
		listeners := Listeners{Peer: must(Listen("")), Client: must(Listen(""))}
		t.Cleanup(listeners.close)
		member := &description.Replicas[i]
		member.PeerAddress, member.ClientAddress = listeners.Peer.Addr().String(), listeners.Client.Addr().String()
		c.configs = append(c.configs, Config{Cluster: description, Identity: identity, Listeners: listeners})
	}
	return c
}

// borrowed keeps a port bound while its node is down, so that no other process can take it.
func borrowed(listener net.Listener) net.Listener {
	file := must(listener.(*net.TCPListener).File())
	defer func() { _ = file.Close() }()
	return must(net.FileListener(file))
}

func (c *testCluster) start(ids ...int) {
	for _, id := range ids {
		config := c.configs[id]
		config.Listeners.Peer, config.Listeners.Client = borrowed(config.Listeners.Peer), borrowed(config.Listeners.Client)
		n, err := New(config)
		if err != nil {
			c.t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(context.Background())
		ended := make(chan error)
		go func() { ended <- n.Run(ctx) }()
		c.nodes[id], c.stops[id] = n, sync.OnceFunc(func() {
			cancel()
			if err := <-ended; err != nil {
				c.t.Errorf("replica %d: %v", id, err)
			}
		})
		c.t.Cleanup(c.stops[id])
	}
}

func (c *testCluster) startAll() *testCluster {
	c.start(0, 1, 2, 3)
	return c
}

func (c *testCluster) stopAll() {
	for _, stop := range c.stops {
		stop()
	}
}

func (c *testCluster) pay(from, to int, nonce, amount uint64) *ledger.Tx {
	return ledger.Sign(c.id, transfer(from, to, nonce, amount), accountKeys()[from])
}

func (c *testCluster) dial(id int, options ...grpc.DialOption) *grpc.ClientConn {
	member := c.configs[id].Cluster.Replicas[id]
	options = append(options, grpc.WithNoProxy(), grpc.WithTransportCredentials(credentials.NewTLS(crypto.DialTLS(member.Key))))
	conn := must(grpc.NewClient("passthrough:///"+member.ClientAddress, options...))
	c.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (c *testCluster) service(id int) protobufs.ReplicaServiceClient {
	return protobufs.NewReplicaServiceClient(c.dial(id))
}

func (c *testCluster) balance(id, holder int) uint64 {
	address := account(holder)
	response := must(c.service(id).GetAccount(c.t.Context(), &protobufs.GetAccountRequest{Address: address[:]}))
	return new(ledger.Amount).SetBytes(response.Balance).Uint64()
}

// testSession keeps the latest answer about each transaction.
type testSession struct {
	t      *testing.T
	stream protobufs.ReplicaService_SessionClient

	mu       sync.Mutex
	answers  map[ledger.TxID]ledger.Refusal
	watching bool
	routes   []int32
	err      error
}

// open returns a session whose watch is in force.
func (c *testCluster) open(id int) *testSession {
	s := &testSession{t: c.t, stream: must(c.service(id).Session(c.t.Context())), answers: map[ledger.TxID]ledger.Refusal{}}
	go func() {
		for s.note(s.stream.Recv()) {
			continue
		}
	}()
	_ = s.stream.Send(&protobufs.SessionRequest{Watch: []uint64{testTag}})
	s.await("the watch is acknowledged", func() bool { return s.watching })
	return s
}

func (s *testSession) note(response *protobufs.SessionResponse, err error) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err = err; err != nil {
		return false
	}
	s.watching = s.watching || len(response.Watching) > 0
	if response.Routes != nil {
		s.routes = response.Routes.Leaders
	}
	for i, outcome := range response.SettledOutcomes {
		s.answers[ledger.TxID(response.SettledIds[32*i:])] = ledger.Refusal{Outcome: ledger.Outcome(outcome)}
	}
	for _, refusal := range response.Refusals {
		for ids := refusal.Ids; len(ids) > 0; ids = ids[32:] {
			s.answers[ledger.TxID(ids)] = ledger.Refusal{Outcome: ledger.Outcome(refusal.Outcome), Detail: refusal.Detail}
		}
	}
	return true
}

func (s *testSession) await(what string, holds func() bool) {
	s.t.Helper()
	eventually(s.t, what, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return holds()
	})
}

// send forgets earlier answers about the transactions, and sends them.
func (s *testSession) send(txs ...*ledger.Tx) {
	request := &protobufs.SessionRequest{}
	s.mu.Lock()
	for _, tx := range txs {
		delete(s.answers, tx.ID)
		request.Transactions = append(request.Transactions, tx.Raw)
	}
	s.mu.Unlock()
	if err := s.stream.Send(request); err != nil {
		s.t.Fatal(err)
	}
}

func (s *testSession) answer(tx *ledger.Tx) (answer ledger.Refusal) {
	s.t.Helper()
	s.await("there is an answer", func() bool { answer = s.answers[tx.ID]; return answer.Outcome != ledger.Pending })
	return answer
}

// settle sends transactions to some replicas, and expects one outcome from each of them.
func (c *testCluster) settle(ids []int, want ledger.Outcome, txs ...*ledger.Tx) {
	c.t.Helper()
	var sessions []*testSession
	for _, id := range ids {
		sessions = append(sessions, c.open(id))
	}
	for _, s := range sessions {
		s.send(txs...)
	}
	for i, s := range sessions {
		for _, tx := range txs {
			if got := s.answer(tx); got.Outcome != want {
				c.t.Fatalf("replica %d answered %v, want %v", ids[i], &got, want)
			}
		}
	}
}

var everyone = []int{0, 1, 2, 3}

// round is a payment of 1 from each account to the next, which leaves every balance as it was.
func (c *testCluster) round(nonce uint64) (txs []*ledger.Tx) {
	for from := range testAccounts {
		txs = append(txs, c.pay(from, (from+1)%testAccounts, nonce, 1))
	}
	return txs
}
