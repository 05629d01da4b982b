package statetransfer

import (
	"maps"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Server answers chunk requests. It pins one snapshot for each peer, as checkpoints may become stable faster
// than one can be sent.
type Server struct {
	pinned map[int]pin
}

type pin struct {
	whole  message.Chunk
	usedAt time.Duration
}

// Serve returns the chunk that a peer asks for, or nil. Latest is the whole of the last stable checkpoint.
func (s *Server) Serve(peer int, request *message.ChunkRequest, latest message.Chunk, now time.Duration) *message.Chunk {
	whole := s.pinned[peer].whole
	if request.Offset == 0 {
		whole = latest
	}
	size := uint64(len(whole.Data))
	if request.Offset >= size {
		return nil
	}
	end := min(size, request.Offset+message.ChunkBytes)
	if s.pinned == nil {
		s.pinned = map[int]pin{}
	}
	s.pinned[peer] = pin{whole: whole, usedAt: now}
	return &message.Chunk{Cert: whole.Cert, Offset: request.Offset, Data: whole.Data[request.Offset:end]}
}

// Expire lets go of the snapshots that were last asked for before a given time.
func (s *Server) Expire(before time.Duration) {
	maps.DeleteFunc(s.pinned, func(_ int, p pin) bool { return p.usedAt < before })
}
