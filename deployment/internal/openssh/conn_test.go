//go:build unix

package openssh

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

var must = sshtest.Must

func dial(t *testing.T, host hostfile.Host) *Conn {
	t.Helper()
	conn, err := Dial(t.Context(), host)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func startScriptFile(t *testing.T, conn *Conn, script string, args ...string) *Process {
	t.Helper()
	must(t, conn.Put(t.Context(), "program", strings.NewReader("#!/bin/sh\n"+script), 0o700))
	process, err := conn.Start(t.Context(), "run", "program", args...)
	must(t, err)
	return process
}

func awaitClean(t *testing.T, host hostfile.Host) {
	t.Helper()
	sshtest.Eventually(t, "the host is clean", func() bool { return len(sshtest.Leftovers(host.Dir)) == 0 })
}

func TestNamesAndArgumentsStayTextInEveryLoginShell(t *testing.T) {
	for _, shell := range []string{"sh", "bash", "zsh", "tcsh", "fish"} {
		t.Run(shell, func(t *testing.T) {
			if _, err := exec.LookPath(shell); err != nil {
				t.Skip("the shell is not installed")
			}
			host, _ := sshtest.NewHost(t, "a", sshtest.Config{Shell: shell, Profile: "echo a greeting; printf unfinished; "})
			conn := dial(t, host)
			name, content := "run/-"+sshtest.Awkward, "bytes\x00\r\n~.\n"+marker+"\n"
			must(t, conn.Put(t.Context(), name, strings.NewReader(content), 0o600))
			file, err := conn.Get(t.Context(), name)
			must(t, err)
			got, err := io.ReadAll(file)
			must(t, errors.Join(err, file.Close()))
			if string(got) != content {
				t.Errorf("got %q back, put %q", got, content)
			}

			process := startScriptFile(t, conn, `printf '%s|' "$@"; ls`, sshtest.Awkward, "", "`id`")
			got, err = io.ReadAll(process.Stdout())
			must(t, errors.Join(err, process.Wait()))
			if want := sshtest.Awkward + "||`id`|-" + sshtest.Awkward + "\n"; string(got) != want {
				t.Errorf("the program saw %q, want %q", got, want)
			}
		})
	}
}

func TestMissingFile(t *testing.T) {
	host, _ := sshtest.NewHost(t, "a", sshtest.Config{})
	if _, err := dial(t, host).Get(t.Context(), "absent"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}

func TestFailureNamesHostAndHoldsStderr(t *testing.T) {
	host, _ := sshtest.NewHost(t, "rack 7", sshtest.Config{})
	process := startScriptFile(t, dial(t, host), "echo out of disk >&2; exit 3")
	sshtest.FailsWith(t, process.Wait(), "rack 7", "exit status 3", "out of disk")
}

func TestKillEndsAProcessThatIgnoresItsInput(t *testing.T) {
	host, _ := sshtest.NewHost(t, "a", sshtest.Config{})
	process := startScriptFile(t, dial(t, host), "exec sleep 300")
	must(t, process.Kill())
	sshtest.FailsWith(t, process.Wait(), "exit status 137")
	must(t, process.Kill())
}

func TestHostIsLeftClean(t *testing.T) {
	endings := map[string]func(*testing.T, *Conn, *sshtest.Server){
		"close":          func(t *testing.T, c *Conn, _ *sshtest.Server) { must(t, c.Close()) },
		"cut connection": func(_ *testing.T, _ *Conn, s *sshtest.Server) { s.Close() },
		"silent operator": func(t *testing.T, c *Conn, _ *sshtest.Server) {
			must(t, c.guard.cmd.Process.Signal(syscall.SIGSTOP))
			t.Cleanup(c.guard.abandon)
		},
	}
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			if name == "silent operator" {
				defer func(usual time.Duration) { silenceLimit = usual }(silenceLimit)
				silenceLimit = 2 * time.Second
			}
			host, server := sshtest.NewHost(t, "a", sshtest.Config{})
			conn := dial(t, host)
			startScriptFile(t, conn, "exec sleep 300")
			if len(sshtest.Leftovers(host.Dir)) == 0 {
				t.Fatal("nothing is there to clean up")
			}
			end(t, conn, server)
			awaitClean(t, host)
		})
	}
}

func TestDownloadThatBreaksOffIsAnError(t *testing.T) {
	host, server := sshtest.NewHost(t, "rack 7", sshtest.Config{})
	conn := dial(t, host)
	must(t, conn.Put(t.Context(), "large", strings.NewReader(strings.Repeat("x", 16<<20)), 0o600))
	file, err := conn.Get(t.Context(), "large")
	must(t, err)
	server.Close()
	_, err = io.ReadAll(file)
	sshtest.FailsWith(t, errors.Join(err, file.Close()), "rack 7", "connection was lost")
	awaitClean(t, host)
}

func TestDialSaysWhatIsWrong(t *testing.T) {
	cases := map[string]func(*testing.T, *hostfile.Host, *sshtest.Server){
		"is unreachable": func(_ *testing.T, _ *hostfile.Host, s *sshtest.Server) { s.Close() },
		"host key has changed": func(t *testing.T, h *hostfile.Host, _ *sshtest.Server) {
			known, err := os.ReadFile(h.KnownHosts)
			must(t, err)
			other := sshtest.NewKey(t, filepath.Join(t.TempDir(), "key"))
			must(t, os.WriteFile(h.KnownHosts, []byte(knownhosts.Line(strings.Fields(string(known))[:1], other.PublicKey())), 0o600))
		},
		"host key is not in": func(t *testing.T, h *hostfile.Host, _ *sshtest.Server) { must(t, os.Remove(h.KnownHosts)) },
		"login was refused":  func(t *testing.T, h *hostfile.Host, _ *sshtest.Server) { sshtest.NewKey(t, h.Identity) },
		"mkdir":              func(_ *testing.T, h *hostfile.Host, _ *sshtest.Server) { h.Dir = "/dev/null/work" },
	}
	for message, spoil := range cases {
		t.Run(message, func(t *testing.T) {
			host, server := sshtest.NewHost(t, "rack 7", sshtest.Config{})
			spoil(t, &host, server)
			_, err := Dial(t.Context(), host)
			sshtest.FailsWith(t, err, "host rack 7 (127.0.0.1)", message)
		})
	}
}

func TestAliasAndAgentOfTheUser(t *testing.T) {
	host, _ := sshtest.NewHost(t, "a", sshtest.Config{})
	socketDir, err := os.MkdirTemp("", "agent") // short enough for a socket's name
	must(t, err)
	defer func() { _ = os.RemoveAll(socketDir) }()
	socket := filepath.Join(socketDir, "s")
	agent := exec.CommandContext(t.Context(), "ssh-agent", "-D", "-a", socket)
	must(t, agent.Start())
	t.Cleanup(func() { _ = agent.Wait() })
	t.Setenv("SSH_AUTH_SOCK", socket)
	sshtest.Eventually(t, "the agent has the key", func() bool { return exec.Command("ssh-add", host.Identity).Run() == nil })
	must(t, os.WriteFile(host.Config, []byte("Host lab\n HostName 127.0.0.1\n IdentityFile none\n"), 0o600))

	host.Address, host.Identity = "lab", ""
	if name := dial(t, host).RealName; name != "127.0.0.1" {
		t.Errorf("the alias resolved to %q", name)
	}
}
