package node

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	"github.com/orthrus-bft/orthrus/internal/rpccodec"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// clientServer is the gRPC service of protobufs/orthrus/v1/client.proto.
type clientServer struct {
	protobufs.UnimplementedReplicaServiceServer
	node     *Node
	grpc     *grpc.Server
	health   *health.Server
	cluster  func() *protobufs.GetClusterResponse
	refusals refusalCounts
	readers  sync.WaitGroup
}

func newClientServer(n *Node) (*clientServer, error) {
	certificate, err := crypto.Certificate(n.config.Identity.Replica, n.config.Identity.Key)
	if err != nil {
		return nil, err
	}
	s := &clientServer{node: n, health: health.NewServer()}
	s.cluster = sync.OnceValue(s.describeCluster)
	s.grpc = grpc.NewServer(
		grpc.Creds(credentials.NewTLS(crypto.ListenTLS(certificate))),
		grpc.ForceServerCodecV2(rpccodec.New(decodeMessage)),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxConcurrentStreams(maxCallsPerConnection),
		grpc.MaxRecvMsgSize(maxRequestBytes),
		grpc.MaxHeaderListSize(16<<10),
		grpc.StaticStreamWindowSize(windowBytes),
		grpc.StaticConnWindowSize(windowBytes),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionIdle: 5 * time.Minute, Time: time.Minute}),
		grpc.UnaryInterceptor(chargeQuery),
		grpc.WaitForHandlers(true),
	)
	protobufs.RegisterReplicaServiceServer(s.grpc, s)
	grpc_health_v1.RegisterHealthServer(s.grpc, s.health)
	reflection.Register(s.grpc)
	s.setServing(false)
	return s, nil
}

func chargeQuery(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
	clientOf(ctx).spend(ctx, queryUnits)
	return handle(ctx, request)
}

func (s *clientServer) setServing(serving bool) {
	state := grpc_health_v1.HealthCheckResponse_NOT_SERVING
	if serving {
		state = grpc_health_v1.HealthCheckResponse_SERVING
	}
	s.health.SetServingStatus("", state)
	s.health.SetServingStatus(protobufs.ReplicaService_ServiceDesc.ServiceName, state)
}

func (s *clientServer) run(ctx context.Context) {
	config := &s.node.config
	listener := &clientListener{Listener: config.Listeners.Client, rate: config.ClientRate, alive: ctx}
	s.readers.Go(func() {
		if err := s.grpc.Serve(listener); err != nil && ctx.Err() == nil {
			config.Log.Error().Err(err).Msg("the port for clients has failed")
		}
	})
	<-ctx.Done()
	s.grpc.Stop()
	s.readers.Wait()
}

// Session sends the session's responses, while another goroutine reads its requests.
func (s *clientServer) Session(stream protobufs.ReplicaService_SessionServer) error {
	ctx := stream.Context()
	select {
	case <-s.node.thread.open: // so that the first response has the routes
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	session := newSession(clientOf(ctx), &s.refusals)
	if err := s.node.audience.join(session); err != nil {
		return err
	}
	defer s.node.audience.leave(session)
	s.readers.Go(func() {
		if err := s.read(stream, session); !errors.Is(err, io.EOF) {
			session.end(err)
		}
	})
	for {
		response, err := session.next()
		if response != nil {
			err = stream.Send(response)
		} else if err == nil {
			select {
			case <-session.ready:
			case <-ctx.Done():
				err = status.FromContextError(ctx.Err()).Err()
			}
		}
		if err != nil {
			return err
		}
	}
}

func (s *clientServer) read(stream protobufs.ReplicaService_SessionServer, session *session) error {
	for ctx := stream.Context(); ; {
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		if err := s.node.audience.watch(session, request.Watch); err != nil {
			return err
		}
		session.client.spend(ctx, requestUnits+len(request.Watch))
		s.node.admission.receive(ctx, session, request.Transactions)
	}
}
