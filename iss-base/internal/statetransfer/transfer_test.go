package statetransfer

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

func whole(seq uint64) message.Chunk {
	data := bytes.Repeat([]byte{byte(seq)}, 2*message.ChunkBytes+5)
	mark := message.Mark{Seq: seq, Bytes: uint64(len(data)), Digest: sha256.Sum256(data)}
	return message.Chunk{Cert: message.CheckpointCert{Mark: mark}, Data: data}
}

// Peer 1 lies, peer 2 is silent, peer 3 has only an old checkpoint, and peer 4 moves on to a newer one midway.
func TestADownloadTrustsNoSinglePeer(t *testing.T) {
	var (
		asked   int
		request *message.ChunkRequest
		servers [5]Server
	)
	download := Download{Replicas: 5, Patience: time.Second, Send: func(to int, m message.Message) {
		asked, request = to, m.(*message.ChunkRequest)
	}}
	lie, right := whole(7), whole(7)
	lie.Data[3]++
	download.Begin(1, 7, 0)
	for now := time.Duration(0); now < time.Minute; now += time.Second / 2 {
		download.Tick(now)
		latest := map[int]message.Chunk{1: lie, 3: whole(6), 4: right}[asked]
		if asked == 4 && request.Offset > 0 {
			latest = whole(8)
		}
		chunk := servers[asked].Serve(0, request, latest, now)
		if chunk == nil {
			continue
		}
		if got := download.Receive(asked, chunk, now); got != nil {
			if asked != 4 || !bytes.Equal(got.Data, right.Data) || download.Active() {
				t.Errorf("took checkpoint %d from peer %d", got.Cert.Seq, asked)
			}
			return
		}
	}
	t.Error("the download never ended")
}
