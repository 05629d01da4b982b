package dqbft

import (
	"encoding/binary"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// point is a place in a dissemination lane: after so many blocks of one of its instances.
type point struct {
	Epoch  uint64 `json:"epoch"`
	Blocks uint64 `json:"blocks"`
}

// after is the point past a block. Past a Close block is the start of the next instance.
func after(block *message.Block) point {
	if block.Kind == message.Close {
		return point{Epoch: block.Instance.Epoch + 1}
	}
	return point{Epoch: block.Instance.Epoch, Blocks: block.SN + 1}
}

func (p point) before(other point) bool {
	return p.Epoch < other.Epoch || (p.Epoch == other.Epoch && p.Blocks < other.Blocks)
}

func later(a, b point) point {
	if a.before(b) {
		return b
	}
	return a
}

// reference orders a lane's blocks up to a point, so one that is repeated orders nothing.
type reference struct {
	lane int
	upTo point
}

func (r reference) appendTo(data []byte) []byte {
	for _, field := range [...]uint64{uint64(r.lane), r.upTo.Epoch, r.upTo.Blocks} {
		data = binary.AppendUvarint(data, field)
	}
	return data
}

// parseReferences reads an ordering block's data: at most one reference for each lane, in rising order.
func parseReferences(data []byte, lanes int) (references []reference, ok bool) {
	for least := uint64(0); len(data) > 0; {
		var fields [3]uint64
		for i := range fields {
			number, used := binary.Uvarint(data)
			if used <= 0 {
				return nil, false
			}
			fields[i], data = number, data[used:]
		}
		if fields[0] < least || fields[0] >= uint64(lanes) {
			return nil, false
		}
		least = fields[0] + 1
		references = append(references, reference{lane: int(fields[0]), upTo: point{Epoch: fields[1], Blocks: fields[2]}})
	}
	return references, true
}
