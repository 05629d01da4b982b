// Package statetransfer moves the state of a stable checkpoint to a replica whose missing blocks are gone.
// The receiver trusts the quorum's certificate and never the peer that sends the bytes.
package statetransfer

import (
	"crypto/sha256"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Download fetches a snapshot from one peer at a time, and turns to the next if that one is slow or lies.
type Download struct {
	Me, Replicas int
	// Patience is how long a peer may take over one chunk.
	Patience time.Duration
	Send     func(to int, m message.Message)

	active bool
	// least is the lowest checkpoint that is of use.
	least   uint64
	peer    int
	askedAt time.Duration
	cert    message.CheckpointCert
	data    []byte
}

// Active reports whether a download is under way.
func (d *Download) Active() bool { return d.active }

// Begin starts to fetch checkpoint least, or a later one.
func (d *Download) Begin(peer int, least uint64, now time.Duration) {
	d.active, d.least, d.peer, d.data = true, least, peer, nil
	d.ask(now)
}

// Cancel ends the download.
func (d *Download) Cancel() { d.active, d.data = false, nil }

// Tick gives up on a peer that has not answered.
func (d *Download) Tick(now time.Duration) {
	if d.active && now-d.askedAt > d.Patience {
		d.tryNextPeer(now)
	}
}

// Receive takes a checked chunk. With the last, it returns the whole state, which matches its certificate.
func (d *Download) Receive(from int, chunk *message.Chunk, now time.Duration) *message.Chunk {
	if !d.active || from != d.peer || chunk.Offset != uint64(len(d.data)) || chunk.Cert.Seq < d.least {
		return nil
	}
	if chunk.Offset == 0 {
		d.cert = chunk.Cert
	} else if chunk.Cert.Mark != d.cert.Mark {
		return nil
	}
	d.data = append(d.data, chunk.Data...)
	switch {
	case uint64(len(d.data)) < d.cert.Bytes:
		d.ask(now)
	case sha256.Sum256(d.data) != d.cert.Digest:
		d.tryNextPeer(now)
	default:
		whole := &message.Chunk{Cert: d.cert, Data: d.data}
		d.Cancel()
		return whole
	}
	return nil
}

func (d *Download) tryNextPeer(now time.Duration) {
	next := (d.peer + 1) % d.Replicas
	if next == d.Me {
		next = (next + 1) % d.Replicas
	}
	d.Begin(next, d.least, now)
}

func (d *Download) ask(now time.Duration) {
	d.askedAt = now
	d.Send(d.peer, &message.ChunkRequest{Offset: uint64(len(d.data))})
}
