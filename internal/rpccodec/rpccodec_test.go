package rpccodec_test

import (
	"bytes"
	"testing"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/internal/rpccodec"
	"github.com/orthrus-bft/orthrus/protobufs"
)

func TestAReusedBufferShowsNothingOfTheMessageBefore(t *testing.T) {
	codec := rpccodec.New(proto.Unmarshal)
	for i, size := range []int{60_000, 33_000, 65_535, 65_536, 2000, 1100, 5, 0} {
		sent := &protobufs.SessionResponse{SettledIds: bytes.Repeat([]byte{byte(i + 1)}, size)}
		encoded, err := codec.Marshal(sent)
		data := encoded.Materialize()
		encoded.Free()
		if want, _ := proto.Marshal(sent); err != nil || !bytes.Equal(data, want) {
			t.Fatalf("%d bytes: encoded in %d, want %d; error %v", size, len(data), len(want), err)
		}
		var got protobufs.SessionResponse
		halves := mem.BufferSlice{mem.SliceBuffer(data[:len(data)/2]), mem.SliceBuffer(data[len(data)/2:])}
		if err := codec.Unmarshal(halves, &got); err != nil || !proto.Equal(&got, sent) {
			t.Fatalf("%d bytes: read back %d, error %v", size, len(got.SettledIds), err)
		}
	}
}
