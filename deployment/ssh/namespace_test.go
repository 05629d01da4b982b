//go:build linux

package ssh_test

import (
	"crypto/rand"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

const sshd = "/usr/sbin/sshd"

// lab is an operator and four hosts, each in a network namespace of its own
// with no way out. A host has a public address, on which a real sshd listens, and a private one.
type lab struct {
	t        *testing.T
	operator string
	spaces   []string
	hosts    []hostfile.Host
}

func newLab(t *testing.T) *lab {
	sshtest.SkipIfShort(t)
	for _, tool := range []string{"ip", "ssh", sshd} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("needs %s (packages iproute2, openssh-client and openssh-server)", tool)
		}
	}
	if os.Geteuid() != 0 {
		t.Skip("needs root, to make network namespaces")
	}
	l := &lab{t: t, operator: "orthrus-" + rand.Text()[:8]}
	if output, err := exec.Command("ip", "netns", "add", l.operator).CombinedOutput(); err != nil {
		t.Skipf("cannot make a network namespace: %s", output)
	}
	l.removeAtEnd(l.operator)
	l.ip(l.operator, "link add name switch type bridge", "address add 198.51.100.254/24 dev switch", "link set switch up", "link set lo up")
	must(t, os.MkdirAll("/run/sshd", 0o755))

	plain := t.TempDir()
	awkward := filepath.Join(plain, sshtest.Awkward)
	must(t, os.Mkdir(awkward, 0o700))
	common := hostfile.Host{User: "root", Role: hostfile.Replica,
		Identity: filepath.Join(awkward, "key"), KnownHosts: filepath.Join(awkward, "known hosts"), Config: filepath.Join(awkward, "config")}
	must(t, os.WriteFile(filepath.Join(plain, "authorized"), ssh.MarshalAuthorizedKey(sshtest.NewKey(t, common.Identity).PublicKey()), 0o600))
	must(t, os.WriteFile(common.Config, []byte("IdentityAgent none\n"), 0o600))
	var known string
	for k := range 4 {
		h := common
		h.Name, h.Dir = fmt.Sprintf("rack %d; $(echo x)", k), filepath.Join(awkward, fmt.Sprint("host ", k))
		h.Address, h.Private = fmt.Sprint("198.51.100.", k+1), fmt.Sprint("192.0.2.", k+1)
		known += knownhosts.Line([]string{h.Address}, l.addHost(h, plain)) + "\n"
	}
	must(t, os.WriteFile(common.KnownHosts, []byte(known), 0o600))
	return l
}

// addHost returns the new host's key. The folder dir has the authorized keys.
func (l *lab) addHost(h hostfile.Host, dir string) ssh.PublicKey {
	t, k := l.t, len(l.hosts)
	space := fmt.Sprintf("%s-%d", l.operator, k)
	must(t, exec.Command("ip", "netns", "add", space).Run())
	l.removeAtEnd(space)
	l.spaces, l.hosts = append(l.spaces, space), append(l.hosts, h)
	l.ip(l.operator, fmt.Sprintf("link add name port%d type veth peer name eth0 netns %s", k, space), fmt.Sprintf("link set port%d master switch up", k))
	l.ip(space, "address add "+h.Address+"/24 dev eth0", "address add "+h.Private+"/24 dev eth0", "link set eth0 up", "link set lo up")

	keyFile, pidFile := filepath.Join(dir, space+".key"), filepath.Join(dir, space+".pid")
	key := sshtest.NewKey(t, keyFile)
	// It returns when the daemon is in the background, which writes its pid once it listens.
	output, err := exec.Command("ip", "netns", "exec", space, sshd, "-f", "/dev/null", "-h", keyFile,
		"-o", "ListenAddress="+h.Address, "-o", "PidFile="+pidFile, "-o", "AuthorizedKeysFile="+filepath.Join(dir, "authorized"),
		"-o", "StrictModes=no", "-o", "PasswordAuthentication=no", "-o", "KbdInteractiveAuthentication=no").CombinedOutput()
	if err != nil {
		t.Fatalf("sshd: %v: %s", err, output)
	}
	sshtest.Eventually(t, "sshd listens", func() bool { _, err := os.Stat(pidFile); return err == nil })
	return key.PublicKey()
}

func (l *lab) ip(space string, commands ...string) {
	cmd := exec.Command("ip", "-netns", space, "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if output, err := cmd.CombinedOutput(); err != nil {
		l.t.Fatalf("ip %q: %v: %s", commands, err, output)
	}
}

// processes lists what runs in one of the lab's namespaces.
func (l *lab) processes(space string) (pids []int) {
	output, _ := exec.Command("ip", "netns", "pids", space).Output()
	for _, field := range strings.Fields(string(output)) {
		if pid, err := strconv.Atoi(field); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

func (l *lab) killAllIn(space string) {
	for _, pid := range l.processes(space) {
		_ = syscall.Kill(pid, syscall.SIGKILL)
	}
}

func (l *lab) removeAtEnd(space string) {
	l.t.Cleanup(func() {
		l.killAllIn(space)
		must(l.t, exec.Command("ip", "netns", "delete", space).Run())
	})
}

func (l *lab) run(flags ...string) *operator {
	return startRun(l.t, []string{"ip", "netns", "exec", l.operator}, l.hosts, flags...)
}

func (l *lab) wantOnlyListeningDaemons() {
	l.t.Helper()
	sshtest.Eventually(l.t, "only the sshd daemons are left", func() bool {
		for _, space := range l.spaces {
			if len(l.processes(space)) > 1 {
				return false
			}
		}
		return len(l.processes(l.operator)) == 0
	})
}

func TestExperimentOverRealSSHD(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	o := l.run("--protocol", "orthrus,iss", "--network", "lan", "--duration", "3s", "--fault", "restart:1@1s+1s",
		"--set", "view_change_timeout=3s", "--set", "bandwidth_mbps=1000", "--set", "first_port=7000")
	output := o.wait(0)
	l.wantOnlyListeningDaemons()

	runs := o.runs()
	if _, err := os.Stat(filepath.Join(o.out, "report.html")); err != nil || len(runs) != 2 {
		t.Fatalf("%d runs, and the report: %v\n%s", len(runs), err, output)
	}
	for _, run := range runs {
		if run.On != "ssh" || run.Verdict != "pass" || run.Committed == 0 {
			t.Errorf("%+v", run)
		}
		n := o.network(run)
		if len(n.Hosts) != 4 || n.RoundTrips[0][3] <= 0 || len(n.Bandwidth) != 4 || n.Bandwidth[0].Mbps <= 0 {
			t.Fatalf("%+v", n)
		}
		for k, h := range n.Hosts {
			// All share one clock.
			if h.Name != l.hosts[k].Name || h.Address != l.hosts[k].Private || math.Abs(h.Offset) > h.Uncertainty+0.01 {
				t.Errorf("host %d: %+v", k, h)
			}
		}
	}
}

func TestHostThatLosesPowerMidRun(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	o := l.run("--duration", "10m", "--set", "warmup=0s")
	o.awaitLoad()
	// With its link down first, the host says no goodbye.
	l.ip(l.operator, "link set port2 down")
	l.killAllIn(l.spaces[2])
	must(t, os.RemoveAll(l.hosts[2].Dir))

	sshtest.Mentions(t, o.wait(1), l.hosts[2].Name, "connection was lost")
	l.wantOnlyListeningDaemons()
	if run := o.runs()[0]; run.Committed == 0 || run.Incomplete == "" || run.Verdict == "diverged" {
		t.Errorf("the results so far: %+v", run)
	}
}

func TestEveryBadHostIsNamedBeforeAnythingStarts(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.killAllIn(l.spaces[1])
	known, err := os.ReadFile(l.hosts[0].KnownHosts)
	must(t, err)
	lines := strings.Split(string(known), "\n")
	lines[3] = strings.Replace(lines[0], l.hosts[0].Address, l.hosts[3].Address, 1)
	must(t, os.WriteFile(l.hosts[0].KnownHosts, []byte(strings.Join(lines, "\n")), 0o600))

	sshtest.Mentions(t, l.run().wait(1), l.hosts[1].String()+" is unreachable", l.hosts[3].String()+": its host key has changed")
	l.wantOnlyListeningDaemons()
}

func TestHostsThatCannotReachEachOther(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.ip(l.spaces[0], "route add unreachable "+l.hosts[1].Private)
	sshtest.Mentions(t, l.run().wait(1), l.hosts[0].String()+" cannot reach "+l.hosts[1].String())
	l.wantOnlyListeningDaemons()
}
