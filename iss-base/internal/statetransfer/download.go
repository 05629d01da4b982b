// Package statetransfer moves the state of a stable checkpoint to a replica whose missing blocks are gone.
// The receiver trusts the quorum's certificate and never the peer that sends the bytes.
package statetransfer

import (
	"crypto/sha256"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Download fetches a snapshot from several peers at once, and takes the first whole copy that matches its
// certificate. Peers hold different checkpoints, and a chunk proves nothing alone, so each sends its own copy.
//
// It begins with two peers, and doubles them up to f+1 while it waits, so that one of them is correct. A peer
// that lies or falls silent gives its place to the next.
type Download struct {
	Me, Replicas, Faults int
	// Patience is how long a peer may take over one chunk.
	Patience time.Duration
	Send     func(to int, m message.Message)

	// least is the lowest checkpoint that is of use.
	least  uint64
	copies []partial
	// next is the peer whose turn it is.
	next      int
	widenedAt time.Duration
}

// partial is what one peer has sent so far.
type partial struct {
	peer    int
	askedAt time.Duration
	cert    message.CheckpointCert
	data    []byte
}

// Active reports whether a download is under way.
func (d *Download) Active() bool { return len(d.copies) > 0 }

// Begin starts to fetch checkpoint least, or a later one, from a peer and the one after it.
func (d *Download) Begin(peer int, least uint64, now time.Duration) {
	d.least, d.next, d.copies = least, peer, nil
	d.widen(2, now)
}

// Cancel ends the download.
func (d *Download) Cancel() { d.copies = nil }

// Tick gives up on the peers that have not answered, and asks more of them if the download is slow.
func (d *Download) Tick(now time.Duration) {
	for i := range d.copies {
		if now-d.copies[i].askedAt > d.Patience {
			d.replace(&d.copies[i], now)
		}
	}
	if d.Active() && now-d.widenedAt > d.Patience/2 {
		d.widen(2*len(d.copies), now)
	}
}

// Receive takes a checked chunk. With the last, it returns the whole state, which matches its certificate.
func (d *Download) Receive(from int, chunk *message.Chunk, now time.Duration) *message.Chunk {
	p := d.copyFrom(from)
	if p == nil || chunk.Offset != uint64(len(p.data)) || chunk.Cert.Seq < d.least {
		return nil
	}
	if chunk.Offset == 0 {
		p.cert = chunk.Cert
	} else if chunk.Cert.Mark != p.cert.Mark {
		return nil
	}
	p.data = append(p.data, chunk.Data...)
	switch {
	case uint64(len(p.data)) < p.cert.Bytes:
		d.ask(p, now)
	case sha256.Sum256(p.data) != p.cert.Digest:
		d.replace(p, now)
	default:
		d.Cancel()
		return &message.Chunk{Cert: p.cert, Data: p.data}
	}
	return nil
}

func (d *Download) widen(peers int, now time.Duration) {
	d.widenedAt = now
	for len(d.copies) < min(peers, d.Faults+1) {
		d.copies = append(d.copies, partial{peer: d.Me})
		d.replace(&d.copies[len(d.copies)-1], now)
	}
}

// replace starts a copy again, from the next peer that is not sending one.
func (d *Download) replace(p *partial, now time.Duration) {
	for d.next == d.Me || d.copyFrom(d.next) != nil {
		d.next = (d.next + 1) % d.Replicas
	}
	*p = partial{peer: d.next}
	d.next = (d.next + 1) % d.Replicas
	d.ask(p, now)
}

func (d *Download) copyFrom(peer int) *partial {
	for i := range d.copies {
		if d.copies[i].peer == peer {
			return &d.copies[i]
		}
	}
	return nil
}

func (d *Download) ask(p *partial, now time.Duration) {
	p.askedAt = now
	d.Send(p.peer, &message.ChunkRequest{Offset: uint64(len(p.data))})
}
