// Package rpccodec is gRPC's protobuf codec with thriftier buffers. gRPC's own takes a megabyte for each
// message above 32 KiB and clears it first, which also empties the processor's cache.
package rpccodec

import (
	"math/bits"
	"sync"

	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

// Codec implements encoding.CodecV2.
type Codec struct {
	encoding.CodecV2
	decode func(data []byte, into proto.Message) error
}

// New returns a codec that reads messages with decode, which must keep no reference to the data.
func New(decode func(data []byte, into proto.Message) error) Codec {
	return Codec{encoding.GetCodecV2(grpcproto.Name), decode}
}

// Marshal implements encoding.CodecV2.
func (c Codec) Marshal(value any) (mem.BufferSlice, error) {
	m, ok := value.(proto.Message)
	if !ok {
		return c.CodecV2.Marshal(value)
	}
	buffer := buffers.Get(proto.Size(m))
	var err error
	if *buffer, err = (proto.MarshalOptions{UseCachedSize: true}).MarshalAppend((*buffer)[:0], m); err != nil {
		return nil, err
	}
	return mem.BufferSlice{mem.NewBuffer(buffer, buffers)}, nil
}

// Unmarshal implements encoding.CodecV2.
func (c Codec) Unmarshal(data mem.BufferSlice, into any) error {
	m, ok := into.(proto.Message)
	if !ok {
		return c.CodecV2.Unmarshal(data, into)
	}
	whole := data.MaterializeToBuffer(buffers)
	defer whole.Free()
	return c.decode(whole.ReadOnlyData(), m)
}

// pool holds buffers by the bit length of their capacity. It does not clear them: each user fills all it takes.
type pool [bits.UintSize]sync.Pool

var buffers = new(pool)

func (p *pool) Get(length int) *[]byte {
	class := bits.Len(uint(length))
	buffer, reused := p[class].Get().(*[]byte)
	if !reused || cap(*buffer) < length {
		buffer = new(make([]byte, 1<<class-1))
	}
	*buffer = (*buffer)[:length]
	return buffer
}

func (p *pool) Put(buffer *[]byte) { p[bits.Len(uint(cap(*buffer)))].Put(buffer) }
