package load

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/protobufs"
)

func smallWorkload(t testing.TB) *workload.Workload {
	spec := workload.DefaultSpec()
	spec.Accounts, spec.MultiPayer = 50, 30
	w, err := workload.Load(spec, nil)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestASourceIsItsPartSignedHoweverItIsMade(t *testing.T) {
	w := smallWorkload(t)
	for _, presign := range []bool{false, true} {
		// Only the first hundred are signed beforehand.
		g := New(t.Context(), Config{Workload: w, Clients: []Client{{Part: 1}}, Parts: 3, Rate: 300, Duration: time.Second, Sign: true, Presign: presign})
		source, stream := g.senders[0].source, w.Stream(1, 3)
		for i := range 200 {
			draft := stream.Next()
			draft.ReplyTo = replyTag(1)
			want := ledger.Assemble(ledger.ClusterID{}, draft, func(debit int, id ledger.TxID) ledger.Witness {
				return ledger.NewWitness(w.Key(draft.Debits[debit].Account), id)
			})
			if !bytes.Equal(source.peek().Raw, want.Raw) {
				t.Fatalf("presign %v: transaction %d differs", presign, i)
			}
			source.advance()
		}
		g.Close()
	}
}

// The generator starts late and reaches no replica: early turns are given up, the rest stay pending, and all are counted.
func TestEveryScheduledTransactionGivesOneSample(t *testing.T) {
	const rate, duration = 1000, 3 * time.Second
	var mu sync.Mutex
	ids, scheduled, outcomes := map[ledger.TxID]bool{}, map[time.Duration]bool{}, map[ledger.Outcome]int{}
	g := New(t.Context(), Config{
		Workload: smallWorkload(t), Clients: []Client{{Part: 0}, {Part: 1}, {Part: 2}}, Parts: 3, Rate: rate, Duration: duration,
		Sample: func(s analysis.Sample) {
			mu.Lock()
			defer mu.Unlock()
			ids[s.ID], scheduled[s.Scheduled.Round(time.Millisecond)] = true, true
			outcomes[s.Outcome]++
		},
	})
	description, _ := cluster.Derive("load", settings.Default(), nil)
	for _, s := range g.senders {
		s.conns = &session.Conns{Cluster: description}
		partition := bucket.Partition{Buckets: 1, Assigner: description.Genesis.Assigner(1)}
		s.conns.Replicas = append(s.conns.Replicas, unreachable{}, unreachable{}, unreachable{}, unreachable{})
		s.session = session.Open(s.conns, session.Config[time.Duration]{Partition: partition, Done: s.done})
	}
	g.origin = time.Now().Add(-duration)
	g.Run(t.Context(), 0)
	g.Close()

	counts := g.Counts()
	if len(ids) != 3000 || len(scheduled) != 3000 || counts.Submitted != 3000 || scheduled[duration] {
		t.Fatalf("%d ids at %d times, counts %+v; want 3000", len(ids), len(scheduled), counts)
	}
	if counts.Unsent < 1000 || outcomes[ledger.Busy] != counts.Unsent || outcomes[ledger.Pending] != 3000-counts.Unsent {
		t.Fatalf("outcomes %v, counts %+v", outcomes, counts)
	}
}

type unreachable struct{ protobufs.ReplicaServiceClient }

func (unreachable) Session(context.Context, ...grpc.CallOption) (protobufs.ReplicaService_SessionClient, error) {
	return nil, errors.New("unreachable")
}

func BenchmarkUnsignedSource(b *testing.B) {
	g := New(b.Context(), Config{Workload: smallWorkload(b), Clients: []Client{{}}, Parts: 1})
	defer g.Close()
	b.ReportAllocs()
	for source := g.senders[0].source; b.Loop(); source.advance() {
		source.peek()
	}
}
