//go:build unix

package transport

import (
	"crypto/tls"
	"net"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/mem"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// BenchmarkLink passes one message at a time over this transport and over a tuned gRPC stream,
// with the same codec and TLS. The CPU time is that of both ends.
func BenchmarkLink(b *testing.B) {
	for name, m := range map[string]message.Message{"vote": vote(1), "block": block(1, 640<<10)} {
		b.Run(name+"/framed", func(b *testing.B) {
			n := newNetwork(b)
			sender, _ := n.start(1)
			n.start(0)
			measure(b, m, func() { sender.Send(0, m); <-n.inboxes[0][classOf(m)] })
		})
		b.Run(name+"/grpc", func(b *testing.B) {
			stream, inbox := grpcLink(b)
			measure(b, m, func() { _ = stream.SendMsg(m); <-inbox })
		})
	}
}

func measure(b *testing.B, m message.Message, pass func()) {
	cpu := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	pass()
	b.SetBytes(int64(wire.Size(m)))
	before := cpu()
	for b.Loop() {
		pass()
	}
	b.ReportMetric(float64(cpu()-before)/float64(b.N), "cpu-ns/op")
}

type wireCodec struct{}

func (wireCodec) Name() string { return "wire" }

func (wireCodec) Marshal(m any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(wire.Append(nil, m.(message.Message)))}, nil
}

func (wireCodec) Unmarshal(data mem.BufferSlice, into any) (err error) {
	*into.(*message.Message), err = wire.Decode(ledger.ClusterID{}, data.Materialize())
	return err
}

func grpcLink(b *testing.B) (grpc.ClientStream, chan message.Message) {
	const window = 16 << 20
	key, inbox := newNetwork(b).identities[0].Key, make(chan message.Message)
	certificate := must(crypto.Certificate(0, key))
	server := grpc.NewServer(
		grpc.Creds(credentials.NewTLS(crypto.ListenTLS(certificate))), grpc.ForceServerCodecV2(wireCodec{}),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
		grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
			for {
				var m message.Message
				if err := stream.RecvMsg(&m); err != nil {
					return err
				}
				inbox <- m
			}
		}))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = server.Serve(listener) }()
	b.Cleanup(server.Stop)

	config := crypto.DialTLS(crypto.PublicKeyOf(key))
	config.Certificates = []tls.Certificate{certificate}
	conn := must(grpc.NewClient("passthrough:///"+listener.Addr().String(), grpc.WithNoProxy(),
		grpc.WithTransportCredentials(credentials.NewTLS(config)), grpc.WithWriteBufferSize(socketBytes)))
	b.Cleanup(func() { _ = conn.Close() })
	return must(conn.NewStream(b.Context(), &grpc.StreamDesc{ClientStreams: true}, "/peer/Link", grpc.ForceCodecV2(wireCodec{}))), inbox
}
