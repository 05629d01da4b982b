//go:build linux

package aws

import (
	"bytes"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

// command is the product, which inherits the stand-in's environment.
type command struct {
	*exec.Cmd
	t      *testing.T
	output bytes.Buffer
}

func (s *standIn) start(input, line string) *command {
	self, err := os.Executable()
	must(s.t, err)
	c := &command{Cmd: exec.CommandContext(s.t.Context(), self, strings.Fields(line)...), t: s.t}
	c.Dir, c.Stdin, c.Stdout, c.Stderr = s.t.TempDir(), strings.NewReader(input), &c.output, &c.output
	must(s.t, c.Start())
	return c
}

func (c *command) ends(status int, says ...string) {
	c.t.Helper()
	_ = c.Wait()
	if got := c.ProcessState.ExitCode(); got != status {
		c.t.Errorf("%q: exit status %d, want %d:\n%s", c.Args[1:], got, status, &c.output)
	}
	sshtest.Mentions(c.t, c.output.String(), says...)
}

func TestCommandsThatMustNotCallEC2(t *testing.T) {
	s := newStandIn(t)
	s.start("n\n", "aws up").ends(1, "Estimated cost", "[y/N]", "nothing was started")
	s.start("", "aws up").ends(2, "--yes")
	s.start("", "aws up --yes --dry-run").ends(0, "Estimated cost")
	s.start("no\n", "run --on aws --set accounts=200").ends(1, "Estimated cost", "nothing was started")
	s.start("", "aws up --yes --operator 0.0.0.0/0").ends(2, "much of the Internet")
	s.start("", "aws down --name a*").ends(2, "cluster name")

	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	s.start("", "aws plan").ends(0, "c5a.2xlarge", "eu-west-3", "us-east-1", "ap-southeast-2", "ap-northeast-1", "data transfer")
	s.start("", "aws plan paper-wan --regions authors --spot").ends(0, "128 ×", "eu-west-2", "ap-northeast-2", "spot")
	s.start("", "aws status").ends(1, "no AWS credentials")
	if len(s.calls) > 0 {
		t.Errorf("EC2 was called: %v", s.calls)
	}
}

func TestCtrlCDuringUp(t *testing.T) {
	s := newStandIn(t)
	s.mu.Lock() // the race detector cannot see that the command starts later
	s.easy = true
	s.mu.Unlock()
	up := s.start("y\n", "aws up --network lan --operator "+operatorAddress)
	sshtest.Eventually(t, "instances exist", func() bool { return len(s.alive("i-")) > 0 })
	must(t, up.Process.Signal(os.Interrupt))
	up.ends(1, `nothing of cluster "default" is left`)
	s.wantNothingLeft()
}

func TestStatusAndDownCommands(t *testing.T) {
	s := newStandIn(t)
	s.mu.Lock()
	s.easy = true
	for _, name := range []string{"default", "ada"} {
		s.add("eu-west-2", "i-", url.Values{"TagSpecification.1.Tag.1.Key": {tagCluster}, "TagSpecification.1.Tag.1.Value": {name}}).state = "running"
	}
	s.mu.Unlock()
	s.start("", "aws status").ends(0, "i-0000", "i-0001", "eu-west-2", "running")
	s.start("", "aws down").ends(0, "Terminated 1 instances", "orthrus aws down --name ada")
	s.start("", "aws status --json --name default").ends(0, "[]")
}
