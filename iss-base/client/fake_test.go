package client_test

import (
	"context"
	"crypto/ed25519"
	"net"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// fakeCluster is four scripted replicas on loopback. It has one bucket, so its holders are replicas 0 and 3.
type fakeCluster struct {
	t           *testing.T
	ctx         context.Context
	description cluster.Description
	replicas    []*fakeReplica
	nonce       uint64
}

type fakeReplica struct {
	protobufs.UnimplementedReplicaServiceServer
	identity cluster.Identity
	server   *grpc.Server

	mu sync.Mutex
	// answer says what the replica does with a transaction. Pending is silence.
	answer func() ledger.Outcome
	// stuck makes it stop reading its streams.
	stuck   bool
	balance byte
}

func newFakeCluster(t *testing.T, answer ledger.Outcome) *fakeCluster {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	s := settings.Default()
	s.ViewChangeTimeout = time.Hour // no test may lean on a resend
	f := &fakeCluster{t: t, ctx: ctx}
	var identities []cluster.Identity
	f.description, identities = cluster.Derive(t.Name(), s, nil)
	for id, identity := range identities {
		f.replicas = append(f.replicas, &fakeReplica{identity: identity, answer: always(answer)})
		f.description.Replicas[id].ClientAddress = "127.0.0.1:0"
		f.start(id)
	}
	return f
}

func always(outcome ledger.Outcome) func() ledger.Outcome {
	return func() ledger.Outcome { return outcome }
}

func (f *fakeCluster) start(id int) {
	r, member := f.replicas[id], &f.description.Replicas[id]
	listener, err := net.Listen("tcp", member.ClientAddress)
	if err != nil {
		f.t.Fatal(err)
	}
	if member.PeerAddress == "" {
		member.PeerAddress, member.ClientAddress = listener.Addr().String(), listener.Addr().String()
	}
	certificate, err := crypto.Certificate(id, r.identity.Key)
	if err != nil {
		f.t.Fatal(err)
	}
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(crypto.ListenTLS(certificate))))
	protobufs.RegisterReplicaServiceServer(server, r)
	go func() { _ = server.Serve(listener) }()
	f.t.Cleanup(server.Stop)
	r.server = server
}

func (f *fakeCluster) script(change func(*fakeReplica), ids ...int) {
	for _, id := range ids {
		r := f.replicas[id]
		r.mu.Lock()
		change(r)
		r.mu.Unlock()
	}
}

func (f *fakeCluster) dial(options client.Options) *client.Client {
	c, err := client.Dial(f.ctx, f.description, options)
	if err != nil {
		f.t.Fatal(err)
	}
	f.t.Cleanup(func() { _ = c.Close() })
	return c
}

var payerKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func (f *fakeCluster) payment() ledger.Draft {
	f.nonce++
	one := ledger.NewAmount(1)
	return ledger.Draft{
		Debits:  []ledger.Debit{{Account: ledger.AddressOf(payerKey.Public().(ed25519.PublicKey)), Nonce: f.nonce, Amount: one}},
		Credits: []ledger.Credit{{Account: ledger.Address{1}, Amount: one}},
	}
}

func (r *fakeReplica) GetCluster(context.Context, *protobufs.GetClusterRequest) (*protobufs.GetClusterResponse, error) {
	return &protobufs.GetClusterResponse{ClusterId: r.identity.Cluster[:], Replica: uint32(r.identity.Replica), Replicas: 4, Buckets: 1}, nil
}

func (r *fakeReplica) GetAccount(context.Context, *protobufs.GetAccountRequest) (*protobufs.GetAccountResponse, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return &protobufs.GetAccountResponse{Balance: []byte{r.balance}}, nil
}

func (r *fakeReplica) GetStatus(context.Context, *protobufs.GetStatusRequest) (*protobufs.GetStatusResponse, error) {
	return &protobufs.GetStatusResponse{Settled: 7, Lanes: []*protobufs.Lane{{Leader: -1}}}, nil
}

func (r *fakeReplica) Session(stream protobufs.ReplicaService_SessionServer) error {
	// Nonsense first: the client must pass over it.
	response := &protobufs.SessionResponse{
		SettledIds:      make([]byte, 45),
		SettledOutcomes: []protobufs.Outcome{257, -1, 1},
		Refusals:        []*protobufs.Refusal{{Ids: []byte{1}}, {}},
		Routes:          &protobufs.Routes{Leaders: []int32{99}},
	}
	for watched := map[uint64]bool{}; ; {
		if err := stream.Send(response); err != nil {
			return err
		}
		r.mu.Lock()
		stuck := r.stuck
		r.mu.Unlock()
		if stuck {
			<-stream.Context().Done()
		}
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		for _, tag := range request.Watch {
			watched[tag] = true
		}
		if len(watched) > 256 {
			panic("the client watches more tags than a replica allows")
		}
		response = r.respond(request, watched)
	}
}

func (r *fakeReplica) respond(request *protobufs.SessionRequest, watched map[uint64]bool) *protobufs.SessionResponse {
	r.mu.Lock()
	defer r.mu.Unlock()
	response := new(protobufs.SessionResponse)
	for _, raw := range request.Transactions {
		tx, err := ledger.Parse(r.identity.Cluster, raw)
		if err != nil {
			panic(err)
		}
		switch outcome := r.answer(); {
		case outcome.Settled() && watched[tx.ReplyTo]:
			response.SettledIds = append(response.SettledIds, tx.ID[:]...)
			response.SettledOutcomes = append(response.SettledOutcomes, protobufs.Outcome(outcome))
		case outcome > ledger.ContractFailed:
			refusal := &protobufs.Refusal{Ids: tx.ID[:], Outcome: protobufs.Outcome(outcome), Detail: "the\x1bcause"}
			response.Refusals = append(response.Refusals, refusal)
		}
	}
	return response
}
