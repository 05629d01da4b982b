//go:build linux

package ssh_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/orthrus-bft/orthrus/cli"
	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

var must = sshtest.Must

func TestMain(m *testing.M) { sshtest.Main(m, cli.Main) }

// operator is one `orthrus run --on ssh`.
type operator struct {
	t      *testing.T
	cmd    *exec.Cmd
	output bytes.Buffer
	out    string
	hosts  []hostfile.Host
}

// startRun starts the command, behind the words of prefix.
func startRun(t *testing.T, prefix []string, hosts []hostfile.Host, flags ...string) *operator {
	dir := t.TempDir()
	hostsPath := filepath.Join(dir, sshtest.Awkward+".csv")
	must(t, os.WriteFile(hostsPath, []byte(hostfile.Format(hosts)), 0o600))
	self, err := os.Executable()
	must(t, err)
	o := &operator{t: t, out: filepath.Join(dir, "results"), hosts: hosts}
	words := append(prefix, self, "run", "--on", "ssh", "--hosts", hostsPath, "--out", o.out, "--rate", "200", "--set", "accounts=200")
	o.cmd = exec.CommandContext(t.Context(), words[0], append(words[1:], flags...)...)
	o.cmd.Stdout, o.cmd.Stderr, o.cmd.Env = &o.output, &o.output, append(os.Environ(), "TMPDIR="+dir)
	must(t, o.cmd.Start())
	return o
}

// wait checks the exit status, and that the hosts end up clean. It returns all that was printed.
func (o *operator) wait(status int) string {
	o.t.Helper()
	_ = o.cmd.Wait()
	if got := o.cmd.ProcessState.ExitCode(); got != status {
		o.t.Fatalf("exit status %d, want %d:\n%s", got, status, &o.output)
	}
	for _, h := range o.hosts {
		if left := sshtest.Leftovers(h.Dir); status == 0 && len(left) > 0 {
			o.t.Errorf("%s still has %q", h, left)
		}
		sshtest.Eventually(o.t, h.String()+" is clean", func() bool { return len(sshtest.Leftovers(h.Dir)) == 0 })
	}
	return o.output.String()
}

// awaitLoad returns once the first host's replica has recorded a good many transactions.
func (o *operator) awaitLoad() {
	o.t.Helper()
	sshtest.Eventually(o.t, "the load is under way", func() bool {
		work, _ := os.ReadDir(o.hosts[0].Dir)
		if len(work) == 0 {
			return false
		}
		info, err := os.Stat(filepath.Join(o.hosts[0].Dir, work[0].Name(), "run-1", "load-0.samples"))
		return err == nil && info.Size() > 2000
	})
}

type summary struct {
	Dir, On, Verdict, Incomplete string
	Submitted, Committed         int
	ViewChanges                  int `json:"view_changes"`
}

func (o *operator) runs() []summary {
	o.t.Helper()
	var file struct{ Runs []summary }
	o.read(&file, "summary.json")
	return file.Runs
}

type network struct {
	Hosts []struct {
		Name, Address string
		Offset        float64 `json:"clock_offset_ms"`
		Uncertainty   float64 `json:"clock_uncertainty_ms"`
	}
	RoundTrips [][]float64 `json:"round_trip_ms"`
	Bandwidth  []struct{ Mbps float64 }
}

func (o *operator) network(run summary) (n network) {
	o.t.Helper()
	o.read(&n, run.Dir, "network.json")
	return n
}

func (o *operator) read(into any, path ...string) {
	o.t.Helper()
	text, err := os.ReadFile(filepath.Join(o.out, filepath.Join(path...)))
	must(o.t, err)
	must(o.t, json.Unmarshal(text, into))
}
