// Package respell writes a protobuf message in ways that no encoder would, for the faults and the checker.
package respell

import (
	"math/rand/v2"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// Protobuf pads a length, repeats a field or swaps two, at any depth. It knows no schema, so the result may
// mean something else, or nothing. It does not change data.
func Protobuf(random *rand.Rand, data []byte) []byte {
	fields := split(data)
	if len(fields) == 0 {
		return data
	}
	i := random.IntN(len(fields))
	number, kind, tagBytes := protowire.ConsumeTag(fields[i])
	switch move := random.IntN(6); {
	case move == 0:
		fields = slices.Insert(fields, i, fields[i])
	case move == 1 || kind != protowire.BytesType:
		j := random.IntN(len(fields))
		fields[i], fields[j] = fields[j], fields[i]
	default:
		value, _ := protowire.ConsumeBytes(fields[i][tagBytes:])
		padding := 0
		if move < 4 {
			padding = 1 + random.IntN(6)
		} else {
			value = Protobuf(random, value)
		}
		fields[i] = append(appendPadded(protowire.AppendTag(nil, number, kind), len(value), padding), value...)
	}
	return slices.Concat(fields...)
}

// split returns nil unless data is a whole message.
func split(data []byte) (fields [][]byte) {
	for len(data) > 0 {
		_, _, size := protowire.ConsumeField(data)
		if size < 0 {
			return nil
		}
		fields, data = append(fields, data[:size]), data[size:]
	}
	return fields
}

func appendPadded(data []byte, length, padding int) []byte {
	data = protowire.AppendVarint(data, uint64(length))
	for range padding {
		data[len(data)-1] |= 0x80
		data = append(data, 0)
	}
	return data
}
