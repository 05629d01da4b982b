//go:build unix

// Package sshtest is an SSH server for tests that have no sshd. It runs commands on this machine.
package sshtest

import (
	"bytes"
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
)

// Config describes a server.
type Config struct {
	HostKey ssh.Signer
	UserKey ssh.PublicKey
	// Env is added to the environment of commands.
	Env []string
	// Shell is the login shell, sh by default. Profile is code that it runs before each command.
	Shell, Profile string
}

// Server is a running server.
type Server struct {
	config   Config
	listener net.Listener
	mu       sync.Mutex
	conns    []net.Conn
}

// Listen starts a server at a loopback address.
func Listen(address string, config Config) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{config: config, listener: listener}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			s.mu.Lock()
			s.conns = append(s.conns, conn)
			s.mu.Unlock()
			go s.serve(conn)
		}
	}()
	return s, nil
}

// Close stops the server and cuts its connections.
func (s *Server) Close() {
	_ = s.listener.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, conn := range s.conns {
		_ = conn.Close()
	}
}

func (s *Server) serve(conn net.Conn) {
	config := &ssh.ServerConfig{PublicKeyCallback: func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
		if !bytes.Equal(key.Marshal(), s.config.UserKey.Marshal()) {
			return nil, errors.New("unknown key")
		}
		return nil, nil
	}}
	config.AddHostKey(s.config.HostKey)
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for offered := range channels {
		if channel, requests, err := offered.Accept(); err == nil {
			go s.session(channel, requests)
		}
	}
}

func (s *Server) session(channel ssh.Channel, requests <-chan *ssh.Request) {
	for request := range requests {
		var payload struct{ Command string }
		ok := request.Type == "exec" && ssh.Unmarshal(request.Payload, &payload) == nil
		_ = request.Reply(ok, nil)
		if ok {
			go func() {
				status := struct{ Status uint32 }{uint32(s.execute(channel, payload.Command))}
				// The status goes first: ssh may close the channel as soon as the output ends.
				_, _ = channel.SendRequest("exit-status", false, ssh.Marshal(status))
				_ = channel.CloseWrite()
				_ = channel.Close()
			}()
		}
	}
}

func (s *Server) execute(channel ssh.Channel, command string) int {
	shell := s.config.Shell
	if shell == "" {
		shell = "sh"
	}
	cmd := exec.Command(shell, "-c", s.config.Profile+command)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = os.TempDir(), append(os.Environ(), s.config.Env...), channel, channel.Stderr()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return 1
	}
	go func() {
		_, _ = io.Copy(stdin, channel)
		_ = stdin.Close()
	}()
	_ = cmd.Run()
	return cmd.ProcessState.ExitCode()
}

// NeedClient skips a test on a machine without the ssh program.
func NeedClient(t *testing.T) {
	if _, err := exec.LookPath("ssh"); err != nil {
		t.Skip("needs the OpenSSH client (package openssh-client)")
	}
}

// NewKey stores a new private key in a file, and returns it.
func NewKey(t *testing.T, path string) ssh.Signer {
	_, private, err := ed25519.GenerateKey(nil)
	Must(t, err)
	block, err := ssh.MarshalPrivateKey(private, "")
	Must(t, err)
	Must(t, os.WriteFile(path, pem.EncodeToMemory(block), 0o600))
	signer, err := ssh.NewSignerFromKey(private)
	Must(t, err)
	return signer
}

// Awkward is a file name that is syntax to a shell and to ssh, wherever it is not handled as text.
const Awkward = `it's a "dir" $(touch pwned) ${HOME} %h; & * \ !x`

// NewHost starts a server, with keys of its own, that ends with the test. The
// host's paths are all awkward, and none of the user's ssh settings apply to it.
func NewHost(t *testing.T, name string, config Config) (hostfile.Host, *Server) {
	NeedClient(t)
	dir := filepath.Join(t.TempDir(), Awkward)
	Must(t, os.Mkdir(dir, 0o700))
	host := hostfile.Host{
		Name: name, Address: "127.0.0.1", User: "tester", Role: hostfile.Replica, Dir: filepath.Join(dir, "work"),
		Identity: filepath.Join(dir, "key"), KnownHosts: filepath.Join(dir, "known hosts"), Config: filepath.Join(dir, "config"),
	}
	config.HostKey, config.UserKey = NewKey(t, filepath.Join(dir, "host key")), NewKey(t, host.Identity).PublicKey()
	server, err := Listen("127.0.0.1:0", config)
	Must(t, err)
	t.Cleanup(server.Close)
	host.Port = server.listener.Addr().(*net.TCPAddr).Port
	known := knownhosts.Line([]string{server.listener.Addr().String()}, config.HostKey.PublicKey())
	Must(t, os.WriteFile(host.KnownHosts, []byte(known+"\n"), 0o600))
	Must(t, os.WriteFile(host.Config, []byte("IdentityAgent none\n"), 0o600))
	return host, server
}
