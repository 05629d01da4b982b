package wallet

import (
	"bytes"
	"context"
	"time"

	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// spreadPatience bounds the wait for replicas that lag.
const spreadPatience = 2 * time.Second

// spread waits until n-f replicas have settled a transaction that f+1 have. No f+1 can then agree on a
// state from before it, so the next read shows it.
func spread(ctx context.Context, description cluster.Description, tx *ledger.Tx) {
	conns, err := session.Connect(description)
	if err != nil {
		return
	}
	defer conns.Close()
	ctx, cancel := context.WithTimeout(ctx, spreadPatience)
	defer cancel()
	answers := make(chan bool, len(conns.Replicas))
	for _, replica := range conns.Replicas {
		go func() { answers <- awaitReceipt(ctx, replica, tx) }()
	}
	missing := len(conns.Replicas) - description.Settings.Faults()
	for left := len(conns.Replicas); missing > 0 && left >= missing; left-- {
		if <-answers {
			missing--
		}
	}
}

func awaitReceipt(ctx context.Context, replica protobufs.ReplicaServiceClient, tx *ledger.Tx) bool {
	stream, err := replica.Session(ctx)
	if err == nil {
		err = stream.Send(&protobufs.SessionRequest{Watch: []uint64{tx.ReplyTo}, Transactions: [][]byte{tx.Raw}})
	}
	for err == nil {
		var response *protobufs.SessionResponse
		if response, err = stream.Recv(); bytes.Contains(response.GetSettledIds(), tx.ID[:]) {
			return true
		}
		if len(response.GetRefusals()) > 0 {
			break
		}
	}
	return false
}
