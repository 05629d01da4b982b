// Package session drives a tracker over gRPC: it keeps a stream to each replica, and asks questions that
// f+1 replicas must agree on. The public client and the load generator are both built on it.
package session

import (
	"context"
	"time"

	"github.com/pkg/errors"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/internal/rpccodec"
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

const (
	// maxResponseBytes has room for the assignments or the allow list of the largest workload.
	maxResponseBytes = 128 << 20
	writeBufferBytes = 256 << 10
	// windowBytes fills a 1 Gbit/s link whose round trip is 280 ms.
	windowBytes = 35 << 20

	firstRedial, lastRedial = 20 * time.Millisecond, time.Second
	connectTimeout          = 10 * time.Second
	pingAfter, pingTimeout  = 20 * time.Second, 20 * time.Second
)

// Conns is a connection to each replica of a cluster. Each connects when first used, and again when it breaks.
type Conns struct {
	Cluster  cluster.Description
	Replicas []protobufs.ReplicaServiceClient
	conns    []*grpc.ClientConn
}

// Connect checks the description and prepares the connections. It sends nothing.
func Connect(description cluster.Description) (*Conns, error) {
	if err := description.Validate(); err != nil {
		return nil, err
	}
	c := &Conns{Cluster: description}
	for id, member := range description.Replicas {
		conn, err := grpc.NewClient("passthrough:///"+member.ClientAddress,
			grpc.WithTransportCredentials(credentials.NewTLS(crypto.DialTLS(member.Key))),
			grpc.WithNoProxy(),
			grpc.WithConnectParams(grpc.ConnectParams{
				Backoff:           backoff.Config{BaseDelay: firstRedial, Multiplier: 1.6, Jitter: 0.2, MaxDelay: lastRedial},
				MinConnectTimeout: connectTimeout,
			}),
			grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingAfter, Timeout: pingTimeout}),
			grpc.WithWriteBufferSize(writeBufferBytes),
			grpc.WithStaticStreamWindowSize(windowBytes),
			grpc.WithStaticConnWindowSize(windowBytes),
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes), grpc.ForceCodecV2(rpccodec.New(proto.Unmarshal))),
		)
		if err != nil {
			c.Close()
			return nil, errors.Wrapf(err, "replica %d", id)
		}
		c.conns = append(c.conns, conn)
		c.Replicas = append(c.Replicas, protobufs.NewReplicaServiceClient(conn))
	}
	return c, nil
}

// Close closes the connections.
func (c *Conns) Close() {
	for _, conn := range c.conns {
		_ = conn.Close()
	}
}

// Partition asks how the cluster sorts transactions, so that a client need not link the cluster's protocol.
func (c *Conns) Partition(ctx context.Context) (bucket.Partition, error) {
	answer, err := Agree(ctx, c, false, func(ctx context.Context, replica protobufs.ReplicaServiceClient) (*protobufs.GetClusterResponse, error) {
		answer, err := replica.GetCluster(ctx, &protobufs.GetClusterRequest{})
		if err == nil {
			answer.Replica = 0
		}
		return answer, err
	})
	if err != nil {
		return bucket.Partition{}, err
	}
	if string(answer.ClusterId) != string(c.Cluster.ID[:]) || int(answer.Replicas) != len(c.Replicas) || answer.Buckets == 0 {
		return bucket.Partition{}, errors.Errorf("the replicas run cluster %.6x of %d replicas, not the one described", answer.ClusterId, answer.Replicas)
	}
	placed := ledger.Genesis{Assign: make(map[ledger.Address]int, len(answer.Assignments))}
	for _, assignment := range answer.Assignments {
		var address ledger.Address
		copy(address[:], assignment.Address)
		placed.Assign[address] = int(assignment.Bucket)
	}
	buckets := int(answer.Buckets)
	return bucket.Partition{Scheme: bucket.Scheme(answer.Scheme), Buckets: buckets, Assigner: placed.Assigner(buckets)}, nil
}

// Sleep waits, and reports whether the context is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		timer := time.NewTimer(d)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
