package openssh

import (
	"context"
	"fmt"
	"io"
	"path"
)

// startScript runs a program in the folder $1. Its pid is in the file $2 for exactly as long as it runs.
const startScript = `umask 077; mkdir -p "$1" && cd "$1" || exit 1; f=$2; shift 2;
ulimit -n "$(ulimit -H -n)" 2>/dev/null;
sh -c 'echo $$ >"$0" || exit 1; ` + sayMarker + ` exec "$@"' "$f" "$@"; status=$?; rm -f "$f"; exit $status`

// Process is a program that runs on a host.
type Process struct {
	conn    *Conn
	session *session
	pidFile string
}

// Start runs the file program in the folder dir, which it makes if need be. ctx bounds only the start.
func (c *Conn) Start(ctx context.Context, dir, program string, args ...string) (*Process, error) {
	if err := c.Err(); err != nil {
		return nil, err
	}
	pidFile := path.Join(c.workDir, "pids", fmt.Sprint(c.started.Add(1)))
	words := append([]string{path.Join(c.workDir, dir), pidFile, path.Join(c.workDir, program)}, args...)
	s, err := c.client.open(ctx, false, startScript, words...)
	if err != nil {
		return nil, err
	}
	return &Process{conn: c, session: s, pidFile: pidFile}, nil
}

// Stdin is the program's standard input.
func (p *Process) Stdin() io.WriteCloser { return p.session.stdin }

// Stdout is the program's standard output. Read it before Wait, which closes it.
func (p *Process) Stdout() io.Reader { return p.session.stdout }

// Wait waits for the program to end. Its error names the host and holds the end of standard error.
func (p *Process) Wait() error {
	defer p.session.abandon()
	return p.session.wait()
}

// Kill ends the program with SIGKILL. It is no error if it has ended already.
func (p *Process) Kill() error {
	select {
	case <-p.session.done:
		return nil
	default:
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	err := p.conn.run(ctx, nil, `kill -9 "$(cat "$1")" 2>/dev/null; exit 0`, p.pidFile)
	if err != nil {
		p.session.abandon() // so that Wait returns; the host's guard does the rest
	}
	return err
}
