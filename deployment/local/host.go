package local

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/orthrus-bft/orthrus/deployment/internal/fleet"
)

const loopback = "127.0.0.1"

// host is this machine.
type host struct{ dir, binary string }

func (host) Name() string          { return "localhost" }
func (host) Address() string       { return loopback }
func (host) ListenAddress() string { return loopback }

func (h host) Put(_ context.Context, name string, content io.Reader, mode fs.FileMode) error {
	file, err := os.OpenFile(filepath.Join(h.dir, name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

func (h host) Get(_ context.Context, name string) (io.ReadCloser, error) {
	return os.Open(filepath.Join(h.dir, name))
}

func (h host) Start(_ context.Context, args ...string) (fleet.Process, error) {
	p := &process{cmd: exec.Command(h.binary, args...)}
	p.cmd.Args[0] = os.Args[0] // for ps, and for binaries that go by their name
	p.cmd.Dir, p.cmd.Env, p.cmd.Stderr = h.dir, append(os.Environ(), childVariable+"=1"), &p.stderr
	p.cmd.SysProcAttr = ownProcessGroup()
	var err error
	if p.stdin, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if p.stdout, err = p.cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	return p, p.cmd.Start()
}

type process struct {
	cmd    *exec.Cmd
	stdin  io.WriteCloser
	stdout io.Reader
	stderr excerpt
}

func (p *process) Stdin() io.WriteCloser { return p.stdin }
func (p *process) Stdout() io.Reader     { return p.stdout }
func (p *process) Kill() error           { return p.cmd.Process.Kill() }

func (p *process) Wait() error {
	err := p.cmd.Wait()
	if said := bytes.TrimSpace(append(p.stderr.head, p.stderr.tail...)); err != nil && len(said) > 0 {
		return fmt.Errorf("%w: %s", err, said)
	}
	return err
}

// excerpt keeps the start of a stream, where a panic gives its cause, and the end, where an error does.
type excerpt struct{ head, tail []byte }

const (
	excerptBytes = 2 << 10
	ellipsis     = "\n...\n"
)

func (e *excerpt) Write(b []byte) (int, error) {
	n := min(len(b), excerptBytes-len(e.head))
	e.head, e.tail = append(e.head, b[:n]...), append(e.tail, b[n:]...)
	if len(e.tail) > len(ellipsis)+excerptBytes {
		e.tail = append([]byte(ellipsis), e.tail[len(e.tail)-excerptBytes:]...)
	}
	return len(b), nil
}
