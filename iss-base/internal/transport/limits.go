package transport

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Class sorts messages into those that must be quick and those that may be large.
type Class int

// The classes. Each has its own connections and queues, so a vote never waits behind a block.
const (
	Votes Class = iota
	Blocks
	classes
)

// String returns "votes" or "blocks".
func (c Class) String() string { return [classes]string{"votes", "blocks"}[c] }

// protocol is the name by which TLS agrees on a connection's class and on the version of the wire format.
func (c Class) protocol() string { return "orthrus-" + c.String() + "/2" }

func classOf(m message.Message) Class {
	switch m.(type) {
	case *message.Proposal, *message.Block, *message.Forward, *message.Chunk:
		return Blocks
	default:
		return Votes
	}
}

// maxFrame is the size of the largest message that a correct replica sends.
func (c Class) maxFrame(s settings.Settings) int {
	if c == Blocks {
		return message.MaxBlockBytes + 1<<20
	}
	// A NewView holds, for each replica, a testimony, and a claim and a signature for each slot.
	return 64<<10 + 128*s.Replicas*(s.PipelineDepth+1)
}

// maxQueued bounds the bytes that wait for one peer, emulated delay included.
func (c Class) maxQueued() int { return [classes]int{4 << 20, 48 << 20}[c] }

const (
	// A peer may send on each connection so many units a second: one a message, and one more for each unitBytes.
	unitsPerSecond = 50_000
	unitBytes      = 16 << 10

	restAfterBadMessage = time.Millisecond
	restPerBadByte      = 2 * time.Microsecond

	handshakeTimeout = 10 * time.Second
	// spareHandshakes may be under way beyond those that the peers need.
	spareHandshakes = 64
	// stallTimeout is how long a peer may take no bytes before its connection is dialled afresh.
	stallTimeout = 30 * time.Second

	leastRedial = 10 * time.Millisecond
	mostRedial  = 2 * time.Second
)
