package statetransfer

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const patience = time.Second

func whole(seq uint64) message.Chunk {
	data := bytes.Repeat([]byte{byte(seq)}, 2*message.ChunkBytes+5)
	mark := message.Mark{Seq: seq, Bytes: uint64(len(data)), Digest: sha256.Sum256(data)}
	return message.Chunk{Cert: message.CheckpointCert{Mark: mark}, Data: data}
}

// peer is how one replica serves: from which checkpoint, and after how long.
type peer struct {
	latest func(*message.ChunkRequest) message.Chunk
	delay  time.Duration
}

func serving(chunk message.Chunk, delay time.Duration) peer {
	return peer{func(*message.ChunkRequest) message.Chunk { return chunk }, delay}
}

// fetch downloads checkpoint 7 for replica 0, from peer 1 on, and returns it with the time that it took.
func fetch(t *testing.T, peers map[int]peer) (*message.Chunk, time.Duration) {
	t.Helper()
	type answer struct {
		at    time.Duration
		chunk *message.Chunk
	}
	var now time.Duration
	replicas := len(peers) + 1
	servers, answers := make([]Server, replicas), make([]answer, replicas)
	download := Download{Replicas: replicas, Faults: (replicas - 1) / 3, Patience: patience, Send: func(to int, m message.Message) {
		request := m.(*message.ChunkRequest)
		answers[to] = answer{now + peers[to].delay, servers[to].Serve(0, request, peers[to].latest(request), now)}
	}}
	for download.Begin(1, 7, 0); now < time.Minute; now += patience / 100 {
		download.Tick(now)
		if len(download.copies) > download.Faults+1 {
			t.Fatalf("%d copies at once", len(download.copies))
		}
		for from, a := range answers {
			if a.chunk == nil || a.at > now {
				continue
			}
			answers[from] = answer{}
			if got := download.Receive(from, a.chunk, now); got != nil && !download.Active() {
				return got, now
			}
		}
	}
	t.Fatal("the download never ended")
	return nil, 0
}

func TestADownloadTrustsNoSinglePeer(t *testing.T) {
	lie, right := whole(7), whole(7)
	lie.Data[3]++
	movesOn := func(request *message.ChunkRequest) message.Chunk {
		if request.Offset > 0 {
			return whole(8)
		}
		return right
	}
	got, _ := fetch(t, map[int]peer{1: serving(lie, 0), 2: serving(right, time.Hour), 3: serving(whole(6), 0), 4: {latest: movesOn}})
	if !bytes.Equal(got.Data, right.Data) {
		t.Errorf("took checkpoint %d, or wrong bytes", got.Cert.Seq)
	}
}

func TestPeersThatDripCannotHoldADownloadUp(t *testing.T) {
	right := whole(7)
	for _, faults := range []int{1, 2, 7} {
		peers := map[int]peer{}
		for id := 1; id <= 3*faults; id++ {
			if peers[id] = serving(right, 0); id <= faults {
				peers[id] = serving(right, patience*9/10)
			}
		}
		if _, took := fetch(t, peers); took > patience*5/4 {
			t.Errorf("with %d peers that drip, it took %v", faults, took)
		}
	}
}
