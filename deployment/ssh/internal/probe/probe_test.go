package probe

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

// startProbe returns a probe's client, and the address at which it listens.
func startProbe(t *testing.T, token Token) (*Client, string) {
	requests, stdin := io.Pipe()
	stdout, replies := io.Pipe()
	go func() { _ = replies.CloseWithError(Serve(requests, replies)) }()
	t.Cleanup(func() { _ = stdin.Close() })
	client := NewClient(stdin, stdout)
	reply, err := client.Call(Request{Listen: "127.0.0.1:0", Token: token})
	if err != nil {
		t.Fatal(err)
	}
	return client, fmt.Sprint("127.0.0.1:", reply.Port)
}

func TestProbesMeasureEachOtherButServeNoStranger(t *testing.T) {
	client, _ := startProbe(t, Token{1})
	_, friend := startProbe(t, Token{1})
	_, stranger := startProbe(t, Token{2})

	reply, err := client.Call(Request{Ping: []string{friend, stranger}})
	if err != nil || reply.Pings[0].Error != "" || reply.Pings[0].RoundTrip <= 0 || reply.Pings[1].Error == "" {
		t.Errorf("pings: %+v, %v", reply.Pings, err)
	}
	if reply, err := client.Call(Request{Pull: friend, Window: 10 * time.Millisecond}); err != nil || reply.Mbps <= 0 {
		t.Errorf("bandwidth: %v, %v", reply.Mbps, err)
	}
	if _, err := client.Call(Request{Pull: stranger, Window: 10 * time.Millisecond}); err == nil {
		t.Error("a probe sent data without the token")
	}
}

// aheadBy is the output of a probe whose clock is wrong.
type aheadBy time.Duration

func (a aheadBy) Read(p []byte) (int, error) {
	line, err := json.Marshal(Reply{UnixNano: time.Now().Add(time.Duration(a)).UnixNano()})
	return copy(p, append(line, '\n')), err
}

func TestClockOffsetIsWithinItsUncertainty(t *testing.T) {
	for _, ahead := range []time.Duration{time.Hour, -3 * time.Second} {
		offset, uncertainty, err := NewClient(io.Discard, aheadBy(ahead)).ClockOffset()
		if err != nil || (offset-ahead).Abs() > uncertainty+time.Millisecond {
			t.Errorf("a clock %v ahead was measured as %v ± %v, %v", ahead, offset, uncertainty, err)
		}
	}
}

func FuzzReplies(f *testing.F) {
	f.Add(`{"Pings":[{"RoundTrip":5}]}`)
	f.Add("Usage: orthrus\n")
	f.Fuzz(func(t *testing.T, output string) {
		reply, err := NewClient(io.Discard, strings.NewReader(output)).Call(Request{Ping: []string{"a"}})
		if err == nil && len(reply.Pings) != 1 {
			t.Errorf("one ping got %d answers", len(reply.Pings))
		}
	})
}

func FuzzLink(f *testing.F) {
	token := Token{1}
	f.Add(append(token[:], wantEcho, 1, 2))
	f.Add(append(make([]byte, len(token)), wantStream))
	f.Fuzz(func(t *testing.T, input []byte) {
		var out limitedBuffer
		serveLink(struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(input), &out}, token)
		if out > 0 && !bytes.HasPrefix(input, token[:]) {
			t.Error("it answered without the token")
		}
	})
}

// limitedBuffer counts bytes, and fails like a connection that was closed.
type limitedBuffer int

func (b *limitedBuffer) Write(p []byte) (int, error) {
	*b += limitedBuffer(len(p))
	return 0, io.ErrClosedPipe
}
