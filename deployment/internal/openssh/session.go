package openssh

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/pkg/errors"
)

const (
	// marker ends whatever the user's login scripts print. Every script says it before its own output.
	marker    = "ORTHRUS-BEGIN"
	sayMarker = "echo " + marker + ";"

	sshFailed       = 255 // the exit status of ssh's own failures
	stderrTailBytes = 4096
)

// session is one script that runs on a host.
type session struct {
	client  *client
	cmd     *exec.Cmd
	stdin   io.WriteCloser
	stdout  *bufio.Reader
	outPipe *os.File
	stderr  tail
	began   bool
	done    chan struct{}
	exit    error // of ssh; set before done is closed
}

// open starts a script and returns once it has said the marker.
func (c *client) open(ctx context.Context, master bool, script string, args ...string) (*session, error) {
	select {
	case c.opening <- struct{}{}:
		defer func() { <-c.opening }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	option := "-oControlMaster=no"
	if master {
		option = "-oControlMaster=yes"
	}
	s := &session{client: c, cmd: c.command(option, shellLine(script, args)), done: make(chan struct{})}
	if err := s.start(); err != nil {
		return nil, errors.Wrapf(err, "%s: start ssh", c.host)
	}
	defer context.AfterFunc(ctx, s.abandon)()
	for !s.began {
		line, err := s.stdout.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			err = s.wait()
			s.abandon()
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			if err == nil {
				err = errors.Errorf("%s: the login runs no commands", c.host)
			}
			return nil, err
		}
		s.began = strings.HasSuffix(string(line), marker+"\n")
	}
	return s, nil
}

func (s *session) start() (err error) {
	// Unlike StdoutPipe's, this pipe can still be read after the process has ended.
	outPipe, childEnd, err := os.Pipe()
	if err != nil {
		return err
	}
	defer func() { _ = childEnd.Close() }()
	s.outPipe, s.stdout = outPipe, bufio.NewReaderSize(outPipe, 64<<10)
	s.cmd.Stdout, s.cmd.Stderr, s.cmd.WaitDelay = childEnd, &s.stderr, time.Second
	if s.stdin, err = s.cmd.StdinPipe(); err == nil {
		err = s.cmd.Start()
	}
	if err != nil {
		_ = outPipe.Close()
		return err
	}
	go func() {
		if err := s.cmd.Wait(); !errors.Is(err, exec.ErrWaitDelay) {
			s.exit = err
		}
		close(s.done)
	}()
	return nil
}

// abandon ends the local half of the session.
func (s *session) abandon() {
	_ = s.cmd.Process.Kill()
	_ = s.outPipe.Close()
	<-s.done
}

// scriptError is a script's failure, as opposed to the connection's.
type scriptError struct {
	status int
	stderr string
}

func (e scriptError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("exit status %d: %s", e.status, strings.TrimSpace(e.stderr)), ": ")
}

func (s *session) wait() error {
	<-s.done
	host := s.client.host
	switch status := s.cmd.ProcessState.ExitCode(); {
	case s.exit == nil:
		return nil
	case status == sshFailed && !s.began:
		return s.client.explain(s.stderr.String())
	case status == sshFailed || status < 0:
		return errors.Errorf("%s: the connection was lost", host)
	default:
		return errors.Wrap(scriptError{status, s.stderr.String()}, host.String())
	}
}

// run runs a script to its end, feeding it input unless that is nil, and returns its output.
func (c *client) run(ctx context.Context, input io.Reader, script string, args ...string) (string, error) {
	s, err := c.open(ctx, false, sayMarker+script, args...)
	if err != nil {
		return "", err
	}
	defer s.abandon()
	defer context.AfterFunc(ctx, s.abandon)()
	var sendErr error
	if input != nil {
		_, sendErr = io.Copy(s.stdin, input)
	}
	_ = s.stdin.Close()
	output, _ := io.ReadAll(io.LimitReader(s.stdout, 1<<20)) // a broken read shows in the exit status
	if err = s.wait(); ctx.Err() != nil {
		return "", ctx.Err()
	}
	if err == nil {
		err = errors.Wrap(sendErr, c.host.String())
	}
	return string(output), err
}

// tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	text []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, p...)
	t.text = t.text[max(0, len(t.text)-stderrTailBytes):]
	return len(p), nil
}

func (t *tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return string(t.text)
}
