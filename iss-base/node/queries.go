package node

import (
	"context"
	"maps"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/orthrus-bft/orthrus/internal/version"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/protobufs"
)

func (s *clientServer) GetCluster(context.Context, *protobufs.GetClusterRequest) (*protobufs.GetClusterResponse, error) {
	return s.cluster(), nil
}

func (s *clientServer) describeCluster() *protobufs.GetClusterResponse {
	d := &s.node.config.Cluster
	partition := s.node.protocol.Partition(d.Settings, d.Genesis)
	response := &protobufs.GetClusterResponse{
		ClusterId: d.ID[:], Replica: uint32(s.node.config.Identity.Replica), Replicas: uint32(d.Settings.Replicas),
		Protocol: d.Settings.Protocol, Scheme: protobufs.Scheme(partition.Scheme), Buckets: uint32(partition.Buckets),
		SignaturesVerified: s.node.verifier.signatures != nil,
	}
	for _, address := range slices.SortedFunc(maps.Keys(d.Genesis.Assign), ledger.Address.Compare) {
		response.Assignments = append(response.Assignments,
			&protobufs.Assignment{Address: address[:], Bucket: uint32(partition.Assigner.Assign(address))})
	}
	return response
}

func (s *clientServer) GetAccount(ctx context.Context, request *protobufs.GetAccountRequest) (*protobufs.GetAccountResponse, error) {
	var account execution.Account
	err := s.readAt(ctx, request.Address, func(m replica.Machine, address ledger.Address) { account = m.Account(address) })
	if err != nil {
		return nil, err
	}
	return &protobufs.GetAccountResponse{
		Balance: account.Balance.Bytes(), Escrowed: account.Escrowed.Bytes(), NextNonce: account.NextNonce,
	}, nil
}

func (s *clientServer) GetObject(ctx context.Context, request *protobufs.GetObjectRequest) (*protobufs.GetObjectResponse, error) {
	var object ledger.Object
	err := s.readAt(ctx, request.Address, func(m replica.Machine, address ledger.Address) { object = m.Object(address) })
	if err != nil {
		return nil, err
	}
	response := &protobufs.GetObjectResponse{Balance: object.Balance.Bytes(), Value: object.Value}
	for i := range object.Allow {
		response.Allow = append(response.Allow, object.Allow[i][:])
	}
	return response, nil
}

// readAt reads the state at an address, and returns once no crash could take that state back.
func (s *clientServer) readAt(ctx context.Context, address []byte, read func(replica.Machine, ledger.Address)) error {
	if len(address) != len(ledger.Address{}) {
		return status.Errorf(codes.InvalidArgument, "an address has %d bytes, not %d", len(ledger.Address{}), len(address))
	}
	durable, thread := make(chan struct{}), s.node.thread
	if !thread.do(func(m replica.Machine) {
		read(m, ledger.Address(address))
		thread.whenDurable(func() { close(durable) })
	}) {
		return errStopping
	}
	select {
	case <-durable:
		return nil
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
}

var errStopping = status.Error(codes.Unavailable, "the replica is stopping")

func (s *clientServer) GetStatus(context.Context, *protobufs.GetStatusRequest) (*protobufs.GetStatusResponse, error) {
	var progress replica.Status
	if !s.node.thread.do(func(m replica.Machine) { progress = m.Status() }) {
		return nil, errStopping
	}
	response := &protobufs.GetStatusResponse{
		Replica: uint32(s.node.config.Identity.Replica), Version: version.String(), StableCheckpoint: progress.Stable,
		Waiting: uint64(progress.Waiting), Unordered: uint64(progress.Unordered), Owed: uint64(progress.Owed),
		Settled: progress.Settled, ViewChanges: progress.ViewChanges, Transferring: progress.Transferring,
		ConnectedPeers: uint32(s.node.peers.Stats().Peers), Rejoining: progress.Rejoining,
	}
	for _, lane := range progress.Lanes {
		response.Lanes = append(response.Lanes, &protobufs.Lane{
			Epoch: lane.Epoch, View: lane.View, Leader: int32(lane.Leader), Height: lane.Height, Rank: lane.Rank,
		})
	}
	return response, nil
}
