package node

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/protobufs"
)

func decodeMessage(data []byte, into proto.Message) error {
	if request, ok := into.(*protobufs.SessionRequest); ok {
		return decodeRequest(data, request)
	}
	return proto.Unmarshal(data, into)
}

// decodeRequest counts the fields before it allocates for them. Each transaction is copied out,
// so that one that waits long in a bucket keeps no other alive.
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
