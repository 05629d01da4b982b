package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

func snapshot(seq uint64, ledger string) Snapshot {
	return State{Cut: []Position{{Epoch: 1, SN: 2, Height: 3, Rank: 4}}, Orderer: []byte("order"), Ledger: []byte(ledger)}.Encode(seq)
}

func TestACheckpointIsStableOnceSignedByAQuorumAndReached(t *testing.T) {
	tracker, right := NewTracker(4, 3), snapshot(1, "right")
	for _, vote := range []struct {
		from int
		mark message.Mark
	}{{1, right.Mark}, {1, right.Mark}, {2, snapshot(1, "wrong").Mark}, {2, right.Mark}, {3, right.Mark}} {
		tracker.Vote(vote.from, &message.Checkpoint{Mark: vote.mark})
	}
	tracker.Reached(right)
	if advanced, _ := tracker.Advance(); advanced {
		t.Fatal("stable on two replicas' votes")
	}
	tracker.Vote(0, &message.Checkpoint{Mark: right.Mark})
	if advanced, _ := tracker.Advance(); !advanced || tracker.Stable().Mark != right.Mark || len(tracker.Stable().Cert.Votes) != 3 {
		t.Errorf("stable: %+v", tracker.Stable().Cert)
	}
}

func TestAReplicaLearnsThatItDiverged(t *testing.T) {
	tracker := NewTracker(4, 3)
	tracker.Reached(snapshot(1, "mine"))
	tracker.Learn(message.CheckpointCert{Mark: snapshot(1, "theirs").Mark})
	if advanced, diverged := tracker.Advance(); advanced || !diverged {
		t.Errorf("advanced %v, diverged %v", advanced, diverged)
	}
}

func TestAReplicaThatTrailsForGoodStillHasStableCheckpoints(t *testing.T) {
	const lag = 3 * recent
	tracker := NewTracker(4, 3)
	for seq := uint64(1); seq <= 1000; seq++ {
		tracker.Learn(message.CheckpointCert{Mark: snapshot(seq+lag, "").Mark})
		tracker.Reached(snapshot(seq, ""))
		tracker.Advance()
		if stable := tracker.Stable().Seq; stable+2*lag < seq || len(tracker.certs) > recent {
			t.Fatalf("at checkpoint %d, %d is stable and %d certificates are kept", seq, stable, len(tracker.certs))
		}
	}
}

func TestAPeersVotesAreBounded(t *testing.T) {
	tracker := NewTracker(4, 3)
	for seq := range uint64(1000) {
		tracker.Vote(1, &message.Checkpoint{Mark: message.Mark{Seq: seq + 1}})
	}
	if len(tracker.votes[1]) > recent || tracker.LatestVote(1).Seq != 1000 {
		t.Errorf("%d votes kept", len(tracker.votes[1]))
	}
}

func TestDecodeRefusesOtherBytesThanTheMarks(t *testing.T) {
	if _, err := Decode(snapshot(1, "a").Mark, snapshot(1, "b").Data, 1); err == nil {
		t.Error("it passed")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(snapshot(1, "ledger").Data)
	f.Add(snapshot(1, "").Data[:20])
	f.Fuzz(func(t *testing.T, data []byte) {
		state, err := Decode(message.Mark{Digest: sha256.Sum256(data)}, data, 1)
		if err == nil && !bytes.Equal(state.Encode(1).Data, data) {
			t.Error("two encodings of one state")
		}
	})
}
