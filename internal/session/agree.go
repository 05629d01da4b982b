package session

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/protobufs"
)

// ErrUnavailable says that too few replicas gave the same answer in time.
var ErrUnavailable = errors.New("too few replicas gave the same answer")

const (
	// Patience bounds a question whose context has no deadline.
	Patience = 10 * time.Second
	// catchUp is how long a fresh question waits for lagging replicas once f+1 agree.
	catchUp = 250 * time.Millisecond

	firstReask, lastReask = 10 * time.Millisecond, 200 * time.Millisecond
)

// Question asks one replica.
type Question[M proto.Message] func(context.Context, protobufs.ReplicaServiceClient) (M, error)

type reply[M proto.Message] struct {
	from   int
	answer M
	digest [sha256.Size]byte
	err    error
}

// Agree asks every replica, over and over, until f+1 have given the same answer. With fresh, it waits a
// moment longer for n-f, since f+1 that lag may agree on a state from before the caller's last receipt.
func Agree[M proto.Message](ctx context.Context, c *Conns, fresh bool, ask Question[M]) (agreed M, err error) {
	ctx, cancel := WithPatience(ctx)
	defer cancel()
	replies := make(chan reply[M])
	for id := range c.Replicas {
		go keepAsking(ctx, id, c.Replicas[id], ask, replies)
	}

	n, f := len(c.Replicas), c.Cluster.Settings.Faults()
	failures := make([]error, n)
	answered := make([]bool, n)
	witnesses := map[[sha256.Size]byte]map[int]bool{}
	var settle <-chan time.Time
	for {
		select {
		case r := <-replies:
			if failures[r.from] = r.err; r.err != nil {
				continue
			}
			answered[r.from] = true
			if witnesses[r.digest] == nil {
				witnesses[r.digest] = map[int]bool{}
			}
			same := witnesses[r.digest]
			if same[r.from] {
				continue
			}
			if same[r.from] = true; len(same) <= f {
				continue
			}
			if agreed = r.answer; !fresh || len(same) >= n-f {
				return agreed, nil
			}
			if settle == nil {
				settle = time.After(catchUp)
			}
		case <-settle:
			return agreed, nil
		case <-ctx.Done():
			if settle != nil {
				return agreed, nil
			}
			return agreed, disagreement(ctx, c, answered, failures)
		}
	}
}

// WithPatience gives a context the deadline Patience, unless it has one.
func WithPatience(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, bounded := ctx.Deadline(); bounded {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, Patience)
}

func keepAsking[M proto.Message](ctx context.Context, id int, replica protobufs.ReplicaServiceClient, ask Question[M], replies chan<- reply[M]) {
	for pause := firstReask; ; pause = min(2*pause, lastReask) {
		r := reply[M]{from: id}
		if r.answer, r.err = ask(ctx, replica); r.err == nil {
			var encoded []byte
			encoded, r.err = proto.MarshalOptions{Deterministic: true}.Marshal(r.answer)
			r.digest = sha256.Sum256(encoded)
		}
		if ctx.Err() != nil {
			return
		}
		select {
		case replies <- r:
		case <-ctx.Done():
		}
		if !Sleep(ctx, pause) {
			return
		}
	}
}

func disagreement(ctx context.Context, c *Conns, answered []bool, failures []error) error {
	count, example := 0, ""
	for id, member := range c.Cluster.Replicas {
		switch {
		case answered[id]:
			count++
		case example == "" && failures[id] != nil:
			example = fmt.Sprintf("; replica %d at %s: %s", id, member.ClientAddress, Printable(status.Convert(failures[id]).Message()))
		}
	}
	return fmt.Errorf("%w: %d of %d answered and %d must agree%s (%w)",
		ErrUnavailable, count, len(answered), c.Cluster.Settings.Faults()+1, example, ctx.Err())
}
