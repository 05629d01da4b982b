package session

import (
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/internal/tracker"
	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// Nothing that one replica sends can crash the client or decide a transaction that another holds.
func FuzzResponse(f *testing.F) {
	tx := ledger.Sign(ledger.ClusterID{}, ledger.Draft{Debits: []ledger.Debit{{}}})
	for _, seed := range []*protobufs.SessionResponse{
		{SettledIds: append(tx.ID[:], tx.ID[:]...), SettledOutcomes: []protobufs.Outcome{1, 1, 1}},
		{Refusals: []*protobufs.Refusal{{Ids: tx.ID[:], Outcome: 11}, {Ids: tx.ID[:], Outcome: 5}, {Ids: tx.ID[:31]}}},
		{Routes: &protobufs.Routes{Leaders: []int32{-1, 1 << 30}}},
	} {
		encoded, _ := proto.Marshal(seed)
		f.Add(encoded)
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		response := new(protobufs.SessionResponse)
		if proto.Unmarshal(encoded, response) != nil {
			return
		}
		s := &Session[int]{config: Config[int]{
			Partition: bucket.Partition{Scheme: bucket.ByPayerAndNonce, Buckets: 2},
			Done:      func(_ *ledger.Tx, _ int, outcome ledger.Outcome, _ string) { t.Fatalf("decided as %v", outcome) },
		}}
		s.tracker = tracker.New[int](tracker.Config{Replicas: 4, Partition: s.config.Partition, Timeout: time.Second}, sink[int]{s})
		for id := range 4 {
			s.links = append(s.links, &link{id: id, up: true})
		}
		if err := s.tracker.Submit(0, tx, 0); err != nil {
			t.Fatal(err)
		}
		s.receive(s.links[0], response)
	})
}
