//go:build linux

package ssh_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

// loopbackHosts needs neither root nor sshd. The first host also sends the load.
func loopbackHosts(t *testing.T, config sshtest.Config) []hostfile.Host {
	host, _ := sshtest.NewHost(t, "only host", config)
	return []hostfile.Host{host}
}

func TestInterruptKeepsResults(t *testing.T) {
	t.Parallel()
	o := startRun(t, nil, loopbackHosts(t, sshtest.Config{}), "--duration", "10m", "--set", "warmup=0s", "--network", "wan")
	o.awaitLoad()
	must(t, o.cmd.Process.Signal(os.Interrupt))
	sshtest.Mentions(t, o.wait(1), "interrupted", "4 replicas share 1 hosts", "emulate the WAN")
	if run := o.runs()[0]; run.Committed == 0 || run.Incomplete == "" {
		t.Errorf("the results so far: %+v", run)
	}
}

func TestKilledOperatorLeavesNothingOnTheHosts(t *testing.T) {
	sshtest.SkipIfShort(t)
	t.Parallel()
	o := startRun(t, nil, loopbackHosts(t, sshtest.Config{}), "--duration", "10m")
	o.awaitLoad()
	must(t, o.cmd.Process.Signal(syscall.SIGKILL))
	o.wait(-1)
}

func TestBinaryMustFitTheHost(t *testing.T) {
	t.Parallel()
	tools := t.TempDir()
	must(t, os.WriteFile(filepath.Join(tools, "uname"), []byte("#!/bin/sh\n[ $1 = -s ] && echo Linux || echo s390x\n"), 0o700))
	hosts := loopbackHosts(t, sshtest.Config{Env: []string{"PATH=" + tools + ":" + os.Getenv("PATH")}})
	self, err := os.Executable()
	must(t, err)
	for binary, want := range map[string]string{
		self:              "but the host is linux/s390x",
		hosts[0].Identity: "is not a Go program",
		"":                "GOOS=linux GOARCH=s390x go build",
	} {
		hosts[0].Binary = binary
		// Outside the checkout, there is nothing to build from.
		sshtest.Mentions(t, startRun(t, []string{"env", "-C", tools}, hosts).wait(1), "only host", want)
	}
}

func TestBadHostsFileIsBadUsage(t *testing.T) {
	t.Parallel()
	absent := filepath.Join(t.TempDir(), "absent")
	hosts := []hostfile.Host{{Name: "a", Address: "127.0.0.1", Port: 1, Identity: absent, Dir: absent}}
	sshtest.Mentions(t, startRun(t, nil, hosts, "--dry-run").wait(2), "host a", absent)
}
