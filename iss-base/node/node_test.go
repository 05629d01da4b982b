package node

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
	"github.com/orthrus-bft/orthrus/protobufs"
)

func TestEveryProtocolSettlesAndVerifiesEachSignatureOnce(t *testing.T) {
	for _, protocol := range orderer.Names() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, func(s *settings.Settings) { s.Protocol = protocol }).startAll()
			txs := slices.Concat(c.round(0), c.round(1), []*ledger.Tx{c.pay(0, 1, 2, 40)})
			c.settle(everyone, ledger.Committed, txs...)
			c.settle(everyone, ledger.Committed, txs...) // a resend gets its receipt again, and pays nothing
			for id, n := range c.nodes {
				if got := c.balance(id, 1); got != startBalance+40 {
					t.Errorf("replica %d has the balance %d", id, got)
				}
				if got := n.verifier.signatures.Computed(); got != uint64(len(txs)) {
					t.Errorf("replica %d verified %d signatures for %d transactions", id, got, len(txs))
				}
			}
		})
	}
}

func TestReceiptsReachWatchersAtReplicasThatWereNotAsked(t *testing.T) {
	c := newCluster(t, nil).startAll()
	tx := c.pay(0, 1, 0, 5)
	bucket := c.configs[0].Cluster.Genesis.Assigner(4).Assign(account(0))
	watcher := c.open((bucket + 1) % 4)
	watcher.await("there are routes", func() bool { return len(watcher.routes) == 4 })
	c.open(int(watcher.routes[bucket])).send(tx)
	if got := watcher.answer(tx); got.Outcome != ledger.Committed {
		t.Errorf("the watcher got %v", &got)
	}
}

func TestRefusalsNameTheirCauseAndHarmNobody(t *testing.T) {
	c := newCluster(t, nil).startAll()
	c.settle(everyone, ledger.Committed, c.pay(0, 1, 0, 1))

	key := accountKeys()[0]
	unbalanced, huge := transfer(0, 1, 3, 1), transfer(0, 1, 4, 1)
	unbalanced.Credits[0].Amount, huge.Payload = ledger.NewAmount(2), make([]byte, ledger.MaxTxBytes)
	junk := []byte("not a transaction")
	cases := []struct {
		tx      *ledger.Tx
		outcome ledger.Outcome
		detail  string
	}{
		{ledger.Sign(c.id, transfer(0, 1, 1, 1), accountKeys()[1]), ledger.BadSignature, "does not own account"},
		{must(ledger.Parse(c.id, ledger.Sign(ledger.ClusterID{9}, transfer(0, 1, 2, 1), key).Raw)), ledger.BadSignature, "for this cluster"},
		{ledger.Sign(c.id, unbalanced, key), ledger.Unbalanced, "credits and deposits 2"},
		{ledger.Sign(c.id, huge, key), ledger.TooLarge, "the limit is 131072"},
		{&ledger.Tx{ID: ledger.IDOf(c.id, junk), Raw: junk}, ledger.Malformed, "body"},
		{&ledger.Tx{ID: ledger.IDOf(c.id, nil)}, ledger.Malformed, "body"},
		{c.pay(0, 2, 0, 1), ledger.NonceReused, "another transaction"},
		{c.pay(0, 2, 1<<40, 1), ledger.NonceTooFar, "too far"},
	}
	good := c.pay(2, 3, 0, 1)
	mixed := []*ledger.Tx{good}
	for _, refused := range cases {
		mixed = append(mixed, refused.tx)
	}
	for id := range c.nodes {
		s := c.open(id)
		s.send(mixed...)
		for _, want := range cases {
			if got := s.answer(want.tx); got.Outcome != want.outcome || !strings.Contains(got.Detail, want.detail) {
				t.Errorf("replica %d answered %q, want %v naming %q", id, &got, want.outcome, want.detail)
			}
		}
	}
	c.settle(everyone, ledger.Committed, good)

	// The forgery used up no nonce, and an overdraft moves nothing.
	c.settle(everyone, ledger.InsufficientFunds, c.pay(0, 1, 1, startBalance))
	for id := range c.nodes {
		if payer, payee := c.balance(id, 0), c.balance(id, 1); payer != startBalance-1 || payee != startBalance+1 {
			t.Errorf("replica %d has the balances %d and %d", id, payer, payee)
		}
	}
}

func TestSignaturesOffChecksNone(t *testing.T) {
	c := newCluster(t, func(s *settings.Settings) { s.Signatures = settings.SignaturesOff }).startAll()
	c.settle(everyone, ledger.Committed, ledger.Sign(c.id, transfer(0, 1, 0, 1)))
}

func TestClusterGoesOnWhenALeaderStops(t *testing.T) {
	c := newCluster(t, func(s *settings.Settings) { s.ViewChangeTimeout = time.Second }).startAll()
	c.settle(everyone, ledger.Committed, c.round(0)...)
	watcher := c.open(0)
	c.stops[2]()
	c.settle([]int{0, 1, 3}, ledger.Committed, c.round(1)...)
	watcher.await("the routes leave out the stopped leader", func() bool { return !slices.Contains(watcher.routes, 2) })
}

func TestQueriesHealthReflectionAndMetrics(t *testing.T) {
	c := newCluster(t, nil)
	object, ctx := ledger.Address{5}, t.Context()
	genesis := c.configs[0].Cluster.Genesis
	genesis.Objects = map[ledger.Address]ledger.Object{object: {Value: []byte("v"), Allow: []ledger.Address{account(0)}}}
	genesis.Assign = map[ledger.Address]int{account(3): 6}
	c.configs[1].Listeners.Metrics, c.configs[1].Pprof = must(Listen("")), true
	c.configs[2].Listeners.Metrics = must(Listen(""))
	c.startAll().settle(everyone, ledger.Committed, c.pay(0, 1, 6, 1))
	<-c.nodes[1].Connected()
	service, payer := c.service(1), account(0)

	info := must(service.GetCluster(ctx, &protobufs.GetClusterRequest{}))
	if !bytes.Equal(info.ClusterId, c.id[:]) || info.Replica != 1 || info.Buckets != 4 || !info.SignaturesVerified ||
		info.Scheme != protobufs.Scheme_SCHEME_BY_EVERY_PAYER || len(info.Assignments) != 1 || info.Assignments[0].Bucket != 2 {
		t.Errorf("cluster: %v", info)
	}
	if got := must(service.GetAccount(ctx, &protobufs.GetAccountRequest{Address: payer[:]})); got.NextNonce != 7 {
		t.Errorf("account: %v", got)
	}
	if got := must(service.GetObject(ctx, &protobufs.GetObjectRequest{Address: object[:]})); string(got.Value) != "v" || len(got.Allow) != 1 {
		t.Errorf("object: %v", got)
	}
	if _, err := service.GetAccount(ctx, &protobufs.GetAccountRequest{Address: []byte{1}}); err == nil || !strings.Contains(err.Error(), "20 bytes") {
		t.Errorf("a short address gave %v", err)
	}
	if got := must(service.GetStatus(ctx, &protobufs.GetStatusRequest{})); got.Settled != 1 || len(got.Lanes) != 4 || got.ConnectedPeers != 3 {
		t.Errorf("status: %v", got)
	}
	health := must(grpc_health_v1.NewHealthClient(c.dial(1)).Check(ctx, &grpc_health_v1.HealthCheckRequest{}))
	if health.Status != grpc_health_v1.HealthCheckResponse_SERVING {
		t.Errorf("health: %v", health)
	}
	mirror := must(grpc_reflection_v1.NewServerReflectionClient(c.dial(1)).ServerReflectionInfo(ctx))
	_ = mirror.Send(&grpc_reflection_v1.ServerReflectionRequest{MessageRequest: &grpc_reflection_v1.ServerReflectionRequest_ListServices{}})
	if got := must(mirror.Recv()).String(); !strings.Contains(got, "orthrus.v1.ReplicaService") {
		t.Errorf("reflection: %v", got)
	}

	_, page := c.get(1, "/metrics")
	for _, want := range []string{"orthrus_settled_total 1\n", "orthrus_connected_peers 3\n", `orthrus_blocks_total{lane="3"}`, "orthrus_open_escrows 0\n"} {
		if !strings.Contains(page, want) {
			t.Errorf("the metrics lack %q:\n%s", want, page)
		}
	}
	for id, want := range map[int]int{1: http.StatusOK, 2: http.StatusNotFound} {
		if code, _ := c.get(id, "/debug/pprof/heap"); code != want {
			t.Errorf("replica %d answered a request for a profile with %d", id, code)
		}
	}
}

func (c *testCluster) get(id int, path string) (code int, page string) {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + c.configs[id].Listeners.Metrics.Addr().String() + path)
	if err != nil {
		c.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func TestWireEnumsMatchTheLedgers(t *testing.T) {
	for outcome := ledger.Committed; outcome <= lastOutcome; outcome++ {
		name := strings.ToUpper(strings.ReplaceAll(strings.TrimPrefix(outcome.String(), "outcome-"), "-", "_"))
		if got := protobufs.Outcome(outcome).String(); got != "OUTCOME_"+name {
			t.Errorf("%v goes out as %s", outcome, got)
		}
	}
}

type stopClock struct {
	trail.Discard
	at atomic.Int64
}

func (s *stopClock) Stopped(at time.Duration, _ ledger.Totals) { s.at.Store(int64(at)) }

func TestObserverSeesTheStopOnTheGivenClock(t *testing.T) {
	c, observer := newCluster(t, nil), &stopClock{}
	c.configs[0].Observer, c.configs[0].Origin = observer, time.Now().Add(-time.Hour)
	c.configs[1].Origin = time.Now().Add(time.Hour) // stopped before it ever starts
	c.start(0, 1)
	c.open(0)
	c.stops[0]()
	if at := time.Duration(observer.at.Load()); at < time.Hour || at > time.Hour+patience {
		t.Errorf("stopped at %v", at)
	}
}

func TestNewExplainsWhatIsWrong(t *testing.T) {
	_, strangers := cluster.Derive("another cluster", settings.Default(), nil)
	for want, spoil := range map[string]func(*Config){
		"address already in use": func(*Config) {},
		"unknown protocol":       func(c *Config) { c.Cluster.Settings.Protocol = "paxos" },
		"belongs to cluster":     func(c *Config) { c.Identity = strangers[0] },
		"lists for replica 1":    func(c *Config) { c.Identity.Replica = 1 },
		"cannot be negative":     func(c *Config) { c.ClientRate = -1 },
	} {
		config := newCluster(t, nil).configs[0]
		config.Listeners = Listeners{}
		spoil(&config)
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}
