// Package probe measures a host's clock and its links to other hosts. The
// operator drives a probe on each host through its standard input and output.
package probe

import (
	"encoding/json"
	"io"
	"net"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// Token keeps strangers from making a probe send data.
type Token [16]byte

// Request asks for whichever of its parts is set. An empty one just reads the clock.
type Request struct {
	// Listen is the address, with a port, at which to serve the probes that know Token.
	Listen string `json:",omitempty"`
	Token  Token  `json:",omitzero"`
	// Ping lists probes to measure the round trip to.
	Ping []string `json:",omitempty"`
	// Pull is a probe to download from for Warmup, and then for the measured Window.
	Pull           string        `json:",omitempty"`
	Warmup, Window time.Duration `json:",omitempty"`
}

// Reply answers a Request.
type Reply struct {
	Error    string `json:",omitempty"`
	UnixNano int64
	Port     int     `json:",omitempty"`
	Machine  Machine `json:",omitzero"`
	Pings    []Ping  `json:",omitempty"`
	Mbps     float64 `json:",omitempty"`
}

// Ping is the shortest of a few round trips, or why there was none.
type Ping struct {
	RoundTrip time.Duration
	Error     string `json:",omitempty"`
}

// Machine describes a host.
type Machine struct {
	Cores int `json:"cores"`
	// The most that the kernel lets a TCP socket's buffers grow to; zero if unknown.
	MaxReceiveBuffer int `json:"tcp_rmem_max_bytes"`
	MaxSendBuffer    int `json:"tcp_wmem_max_bytes"`
}

type server struct {
	token    Token
	listener net.Listener
}

// Serve answers requests until in ends.
func Serve(in io.Reader, out io.Writer) error {
	var s server
	defer s.stopListening()
	requests, replies := json.NewDecoder(in), json.NewEncoder(out)
	for {
		var request Request
		if err := requests.Decode(&request); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return errors.Wrap(err, "read a request")
		}
		reply, err := s.answer(request)
		if err != nil {
			reply.Error = err.Error()
		}
		reply.UnixNano = time.Now().UnixNano()
		if err := replies.Encode(reply); err != nil {
			return errors.Wrap(err, "write a reply")
		}
	}
}

func (s *server) answer(request Request) (reply Reply, err error) {
	switch {
	case request.Listen != "":
		s.stopListening()
		s.token = request.Token
		if s.listener, err = net.Listen("tcp", request.Listen); err != nil {
			return reply, err
		}
		go accept(s.listener, s.token)
		reply.Port = s.listener.Addr().(*net.TCPAddr).Port
		reply.Machine = Machine{runtime.NumCPU(), bufferLimit("tcp_rmem"), bufferLimit("tcp_wmem")}
	case request.Ping != nil:
		reply.Pings = pingAll(request.Ping, s.token)
	case request.Pull != "":
		reply.Mbps, err = pull(request.Pull, s.token, request.Warmup, request.Window)
	}
	return reply, err
}

func (s *server) stopListening() {
	if s.listener != nil {
		_ = s.listener.Close()
	}
}

// bufferLimit reads the last of a Linux sysctl's three sizes.
func bufferLimit(name string) int {
	text, _ := os.ReadFile("/proc/sys/net/ipv4/" + name)
	sizes := strings.Fields(string(text))
	if len(sizes) != 3 {
		return 0
	}
	limit, _ := strconv.Atoi(sizes[2])
	return limit
}
