package node

import (
	"fmt"
	"sync"

	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/protobufs"
)

// requestCodec is gRPC's protobuf codec, but it counts a session request's fields before it allocates for them.
// Each transaction is copied out, so that one that waits long in a bucket keeps no other alive.
type requestCodec struct{ encoding.CodecV2 }

func newRequestCodec() requestCodec { return requestCodec{encoding.GetCodecV2(grpcproto.Name)} }

var requestBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c requestCodec) Unmarshal(data mem.BufferSlice, into any) error {
	request, ok := into.(*protobufs.SessionRequest)
	if !ok {
		return c.CodecV2.Unmarshal(data, into)
	}
	buffer := requestBuffers.Get().(*[]byte)
	defer requestBuffers.Put(buffer)
	*buffer = (*buffer)[:0]
	for _, piece := range data {
		*buffer = append(*buffer, piece.ReadOnlyData()...)
	}
	return decodeRequest(*buffer, request)
}

func decodeRequest(data []byte, request *protobufs.SessionRequest) error {
	fields := 0
	for rest := data; len(rest) > 0; fields++ {
		_, _, n := protowire.ConsumeField(rest)
		if n < 0 {
			return protowire.ParseError(n)
		}
		if rest = rest[n:]; fields >= maxRequestTxs+maxWatches {
			return fmt.Errorf("a request may hold at most %d transactions", maxRequestTxs)
		}
	}
	request.Reset()
	request.Transactions = make([][]byte, 0, fields)
	return proto.UnmarshalOptions{Merge: true, DiscardUnknown: true}.Unmarshal(data, request)
}
