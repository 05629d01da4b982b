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
	"runtime"
	"slices"

	"github.com/orthrus-bft/orthrus/deployment/internal/fleet"
)

const loopback = "127.0.0.1"

// host is this machine.
type host struct {
	dir, binary string
	// threads is each process's GOMAXPROCS, unless the user has set one.
	threads int
}

// shareOf divides the cores among processes, rounding up. With a thread for every core in each of them,
// the system would keep switching between threads that hold one another's locks and empty one another's caches.
func shareOf(processes int) int { return (runtime.GOMAXPROCS(0)-1)/max(1, processes) + 1 }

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
	p.cmd.Dir, p.cmd.Stderr = h.dir, &p.stderr
	// Of two values for one variable, the later wins.
	p.cmd.Env = slices.Concat([]string{fmt.Sprint("GOMAXPROCS=", h.threads)}, os.Environ(), []string{childVariable + "=1"})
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
