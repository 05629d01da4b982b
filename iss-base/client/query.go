package client

import (
	"context"
	"errors"
	"sync"
	"time"

	"google.golang.org/grpc/status"

	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// statusPatience is how long Status waits for one replica.
const statusPatience = 2 * time.Second

// Account reads an account's settled state, as at least f+1 replicas report it. It waits a moment for
// n-f to agree, so that it shows what was just confirmed. If ctx has no deadline, it gives up after 10 s.
func (c *Client) Account(ctx context.Context, address ledger.Address) (account execution.Account, err error) {
	answer, err := session.Agree(ctx, c.conns, true,
		func(ctx context.Context, r protobufs.ReplicaServiceClient) (*protobufs.GetAccountResponse, error) {
			return r.GetAccount(ctx, &protobufs.GetAccountRequest{Address: address[:]})
		})
	account.Balance.SetBytes(answer.GetBalance())
	account.Escrowed.SetBytes(answer.GetEscrowed())
	account.NextNonce = answer.GetNextNonce()
	return account, err
}

// Object reads a shared object as Account reads an account.
func (c *Client) Object(ctx context.Context, address ledger.Address) (object ledger.Object, err error) {
	answer, err := session.Agree(ctx, c.conns, true,
		func(ctx context.Context, r protobufs.ReplicaServiceClient) (*protobufs.GetObjectResponse, error) {
			return r.GetObject(ctx, &protobufs.GetObjectRequest{Address: address[:]})
		})
	object.Balance.SetBytes(answer.GetBalance())
	object.Value = answer.GetValue()
	for _, raw := range answer.GetAllow() {
		var allowed ledger.Address
		copy(allowed[:], raw)
		object.Allow = append(object.Allow, allowed)
	}
	return object, err
}

// ReplicaStatus is what one replica says of itself. Nothing vouches for it.
type ReplicaStatus struct {
	replica.Status
	Version        string
	ConnectedPeers int
	// Err says why the replica gave no answer. The other fields are then zero.
	Err error
}

// Status asks each replica for its progress, and waits at most 2 s. The result is indexed by replica.
func (c *Client) Status(ctx context.Context) []ReplicaStatus {
	return statusOf(ctx, c.conns)
}

func statusOf(ctx context.Context, conns *session.Conns) []ReplicaStatus {
	ctx, cancel := context.WithTimeout(ctx, statusPatience)
	defer cancel()
	statuses := make([]ReplicaStatus, len(conns.Replicas))
	var asking sync.WaitGroup
	for id, r := range conns.Replicas {
		asking.Go(func() {
			if answer, err := r.GetStatus(ctx, &protobufs.GetStatusRequest{}); err != nil {
				statuses[id].Err = errors.New(session.Printable(status.Convert(err).Message()))
			} else {
				statuses[id] = decodeStatus(answer)
			}
		})
	}
	asking.Wait()
	return statuses
}

// Probe is Status without a client, so it works however few replicas are up.
func Probe(ctx context.Context, description cluster.Description) ([]ReplicaStatus, error) {
	conns, err := session.Connect(description)
	if err != nil {
		return nil, err
	}
	defer conns.Close()
	return statusOf(ctx, conns), nil
}

func decodeStatus(answer *protobufs.GetStatusResponse) ReplicaStatus {
	s := ReplicaStatus{
		Version:        session.Printable(answer.Version),
		ConnectedPeers: int(answer.ConnectedPeers),
		Status: replica.Status{
			Stable:       answer.StableCheckpoint,
			Waiting:      int(answer.Waiting),
			Unordered:    int(answer.Unordered),
			Owed:         int(answer.Owed),
			Settled:      answer.Settled,
			ViewChanges:  answer.ViewChanges,
			Transferring: answer.Transferring,
			Rejoining:    answer.Rejoining,
		},
	}
	for _, lane := range answer.Lanes {
		s.Lanes = append(s.Lanes, replica.LaneStatus{
			Epoch: lane.GetEpoch(), View: lane.GetView(), Leader: int(lane.GetLeader()), Height: lane.GetHeight(), Rank: lane.GetRank(),
		})
	}
	return s
}
