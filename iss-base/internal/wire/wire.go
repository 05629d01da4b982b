// Package wire turns messages into the protobuf bytes of protobufs/orthrus/peer/v1 and back.
//
// The generated code in peerpb serves the tests, which hold this codec to the schema. It is not used at run
// time, since it would copy every transaction and allocate without bound for a hostile peer.
package wire

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Append adds the encoding of a message to a buffer, which it grows at most once.
func Append(buffer []byte, m message.Message) []byte {
	c := codec{mode: writing}
	c.data = slices.Grow(buffer, Size(m))
	c.envelope(m)
	return c.data
}

// Size is the exact length of a message's encoding.
func Size(m message.Message) int {
	c := codec{mode: sizing}
	c.envelope(m)
	return c.size
}

// Decode reads a message. The result points into data, which must not change afterwards.
// It checks the form alone: the message has yet to pass a message.Checker.
func Decode(cluster ledger.ClusterID, data []byte) (message.Message, error) {
	field, _, _ := protowire.ConsumeTag(data)
	if field < 1 || int(field) >= len(blanks) {
		return nil, fmt.Errorf("%w: not a known kind of message", errMalformed)
	}
	m := blanks[field]()
	c := codec{mode: reading, cluster: cluster, data: data}
	c.envelope(m)
	if c.end(); c.err != nil {
		return nil, fmt.Errorf("%T: %w", m, c.err)
	}
	if c.padded {
		// The message would keep alive far more bytes than its Size says, and buffers are bounded by that.
		return Decode(cluster, Append(nil, m))
	}
	return m, nil
}

// blanks makes an empty message for each field of the envelope.
var blanks = [...]func() message.Message{
	1:  func() message.Message { return new(message.Vote) },
	2:  func() message.Message { return new(message.Proposal) },
	3:  func() message.Message { return new(message.Block) },
	4:  func() message.Message { return new(message.Cert) },
	5:  func() message.Message { return new(message.Report) },
	6:  func() message.Message { return new(message.RankQuery) },
	7:  func() message.Message { return new(message.Complaint) },
	8:  func() message.Message { return new(message.ViewChange) },
	9:  func() message.Message { return new(message.NewView) },
	10: func() message.Message { return new(message.Forward) },
	11: func() message.Message { return new(message.Status) },
	12: func() message.Message { return new(message.Fetch) },
	13: func() message.Message { return new(message.Checkpoint) },
	14: func() message.Message { return new(message.Stable) },
	15: func() message.Message { return new(message.ChunkRequest) },
	16: func() message.Message { return new(message.Chunk) },
	17: func() message.Message { return new(message.ComplaintCert) },
	18: func() message.Message { return new(message.Rejoin) },
	19: func() message.Message { return new(message.RejoinAnswer) },
	20: func() message.Message { return new(message.Urge) },
	21: func() message.Message { return new(message.RollCall) },
}

func (c *codec) envelope(m message.Message) {
	switch m := m.(type) {
	case *message.Vote:
		nested(c, 1, m, (*codec).vote)
	case *message.Proposal:
		nested(c, 2, m, (*codec).proposal)
	case *message.Block:
		nested(c, 3, m, (*codec).block)
	case *message.Cert:
		nested(c, 4, m, (*codec).cert)
	case *message.Report:
		nested(c, 5, m, (*codec).report)
	case *message.RankQuery:
		nested(c, 6, m, func(*codec, *message.RankQuery) {})
	case *message.Complaint:
		nested(c, 7, m, (*codec).complaint)
	case *message.ViewChange:
		nested(c, 8, m, (*codec).viewChange)
	case *message.NewView:
		nested(c, 9, m, (*codec).newView)
	case *message.Forward:
		nested(c, 10, m, (*codec).forward)
	case *message.Status:
		nested(c, 11, m, (*codec).status)
	case *message.Fetch:
		nested(c, 12, m, (*codec).fetch)
	case *message.Checkpoint:
		nested(c, 13, m, (*codec).checkpoint)
	case *message.Stable:
		nested(c, 14, m, (*codec).stable)
	case *message.ChunkRequest:
		nested(c, 15, m, (*codec).chunkRequest)
	case *message.Chunk:
		nested(c, 16, m, (*codec).chunk)
	case *message.ComplaintCert:
		nested(c, 17, m, (*codec).complaintCert)
	case *message.Rejoin:
		nested(c, 18, m, (*codec).rejoin)
	case *message.RejoinAnswer:
		nested(c, 19, m, (*codec).rejoinAnswer)
	case *message.Urge:
		nested(c, 20, m, (*codec).urge)
	case *message.RollCall:
		nested(c, 21, m, (*codec).rollCall)
	}
}
