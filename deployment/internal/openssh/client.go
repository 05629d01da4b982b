// Package openssh works on hosts through the user's own ssh program, so that
// their agent, keys, known_hosts and config, jump hosts included, all apply.
// A host needs only sshd and a POSIX shell.
package openssh

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
)

var options = []string{
	"BatchMode=yes", "LogLevel=ERROR", "RequestTTY=no", "RemoteCommand=none", "PermitLocalCommand=no",
	"ClearAllForwardings=yes", "ForwardAgent=no", "ForwardX11=no", "UpdateHostKeys=no",
	"ConnectTimeout=15", "ServerAliveInterval=5", "ServerAliveCountMax=3",
	"ControlPath=control", "ControlPersist=no",
}

// client starts ssh for one host. It runs in a private folder where the user's
// files have plain names, because ssh reads spaces, % and ${} in a path as syntax.
type client struct {
	host hostfile.Host
	dir  string
	args []string
	// opening holds a token for each session that is being opened.
	opening chan struct{}
}

// opensAtOnce is a bound because, past sshd's MaxSessions, each session is a login of its own, and sshd drops logins in a rush.
const opensAtOnce = 4

func newClient(host hostfile.Host) (*client, error) {
	if _, err := exec.LookPath("ssh"); err != nil {
		return nil, errors.Wrap(err, "the OpenSSH client is needed on this machine")
	}
	dir, err := os.MkdirTemp("", "orthrus-ssh-")
	if err != nil {
		return nil, errors.WithStack(err)
	}
	c := &client{host: host, dir: dir, opening: make(chan struct{}, opensAtOnce)}
	for _, option := range options {
		c.args = append(c.args, "-o", option)
	}
	links := map[string]string{}
	if host.User != "" {
		c.args = append(c.args, "-l", host.User)
	}
	if host.Port != 0 {
		c.args = append(c.args, "-p", strconv.Itoa(host.Port))
	}
	if host.Identity != "" {
		c.args = append(c.args, "-i", "identity", "-o", "IdentitiesOnly=yes")
		for _, suffix := range []string{"", ".pub", "-cert.pub"} {
			links["identity"+suffix] = host.Identity + suffix
		}
	}
	if host.KnownHosts != "" {
		c.args = append(c.args, "-o", "UserKnownHostsFile=known_hosts")
		links["known_hosts"] = host.KnownHosts
	}
	if host.Config != "" {
		c.args = append(c.args, "-F", "ssh_config")
		links["ssh_config"] = host.Config
	}
	for name, target := range links {
		if err := os.Symlink(target, filepath.Join(dir, name)); err != nil {
			c.close()
			return nil, errors.WithStack(err)
		}
	}
	return c, nil
}

func (c *client) close() { _ = os.RemoveAll(c.dir) }

// command returns ssh with one more option, and what it is to run on the host.
func (c *client) command(option string, remote ...string) *exec.Cmd {
	args := append([]string{option}, c.args...)
	cmd := exec.Command("ssh", append(append(args, "--", c.host.Address), remote...)...)
	cmd.Dir = c.dir
	detach(cmd)
	return cmd
}

// realName returns the host's name once the user's aliases are resolved.
func (c *client) realName() string {
	settings, _ := c.command("-G").Output()
	for line := range strings.Lines(string(settings)) {
		if name, ok := strings.CutPrefix(line, "hostname "); ok {
			return strings.TrimSpace(name)
		}
	}
	return c.host.Address
}

// shellLine has the login shell hand a script to sh. The arguments become $1,
// $2 and so on, so no shell reads them as code.
func shellLine(script string, args []string) string {
	words := []string{"exec sh -c", quote(strings.ReplaceAll(script, "\n", " ")), "sh"}
	for _, arg := range args {
		words = append(words, quote(arg))
	}
	return strings.Join(words, " ")
}

// fish reads a backslash, and csh a "!", even between single quotes.
var quoter = strings.NewReplacer(`'`, `'\''`, `\`, `'\\'`, `!`, `'\!'`)

func quote(word string) string { return "'" + quoter.Replace(word) + "'" }

// explain turns what ssh said as it gave up into a message that names the host and the cure.
func (c *client) explain(stderr string) error {
	knownHosts := cmp.Or(c.host.KnownHosts, "your known_hosts")
	switch {
	case strings.Contains(stderr, "HAS CHANGED") || strings.Contains(stderr, "has changed and you have requested strict"):
		return fmt.Errorf("%s: its host key has changed; if the machine was reinstalled, remove the old key from %s with ssh-keygen -R", c.host, knownHosts)
	case strings.Contains(stderr, "Host key verification failed"):
		return fmt.Errorf("%s: its host key is not in %s; connect once with ssh, or set StrictHostKeyChecking accept-new", c.host, knownHosts)
	case strings.Contains(stderr, "Permission denied"):
		return fmt.Errorf("%s: the login was refused (a key with a passphrase must be in your ssh agent): %s", c.host, oneLine(stderr))
	}
	return fmt.Errorf("%s is unreachable: %s", c.host, cmp.Or(oneLine(stderr), "ssh gave up"))
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// RunOnce connects to a host, runs a script there and disconnects.
func RunOnce(ctx context.Context, host hostfile.Host, script string) error {
	c, err := newClient(host)
	if err != nil {
		return err
	}
	defer c.close()
	_, err = c.run(ctx, nil, script)
	return err
}
