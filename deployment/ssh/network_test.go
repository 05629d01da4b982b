package ssh

import (
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/internal/openssh"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
	"github.com/orthrus-bft/orthrus/deployment/ssh/internal/probe"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

func TestWhatTheMeasuredNetworkLeadsTo(t *testing.T) {
	stock := probe.Machine{MaxReceiveBuffer: 6 << 20, MaxSendBuffer: 4 << 20}
	raised := probe.Machine{MaxReceiveBuffer: 128 << 20, MaxSendBuffer: 128 << 20}
	for _, c := range []struct {
		network   string
		roundTrip time.Duration
		machine   probe.Machine
		emulated  bool
		warning   string
	}{
		{config.WAN, 280 * time.Millisecond, stock, false, "280ms link from a to b to about 90 of 1000 Mbit/s"},
		{config.WAN, 280 * time.Millisecond, raised, false, ""},
		{config.WAN, time.Millisecond, stock, true, "emulate"},
		{config.LAN, time.Millisecond, stock, false, ""},
		{config.LAN, 20 * time.Millisecond, raised, false, "give --network wan"},
	} {
		stations := []*station{{facts: hostFacts{Name: "a", Machine: c.machine}}, {facts: hostFacts{Name: "b", Machine: c.machine}}}
		n := newNetwork(config.Run{Network: c.network}, stations, &links{RoundTrips: [][]milliseconds{{1, milliseconds(c.roundTrip)}, {milliseconds(c.roundTrip), 1}}})
		warnings := strings.Join(n.Warnings, "\n")
		if n.DelayEmulated != c.emulated || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%+v: emulated is %v, and the warnings are %q", c, n.DelayEmulated, warnings)
		}
	}
}

func TestWhichHostsAndAddressesARunUses(t *testing.T) {
	for _, c := range []struct{ rows, want string }{
		{"a,,pa,x\nb,,pb,x\n", "pa pb; load pa pb"},
		{"a,,pa,x\nb,,pb,y\n", "a b; load a b"},
		{"a,A,pa\nb\n", "A b; load A b"},
		{"l,,,,load\na\nb\nc\nd\ne\n", "a b c d l; load l"},
	} {
		run := config.Default()
		run.Hosts = filepath.Join(t.TempDir(), "hosts")
		sshtest.Must(t, os.WriteFile(run.Hosts, []byte("host,public,private,region,role\n"+c.rows), 0o600))
		placed, err := place(run)
		sshtest.Must(t, err)
		var hosts []*host
		for _, entry := range placed.hosts {
			hosts = append(hosts, newHost(entry, &openssh.Conn{RealName: entry.Address}, "", placed.private))
		}
		if got := addresses(hosts) + "; load " + addresses(placed.loaders(hosts)); got != c.want {
			t.Errorf("%q: got %q, want %q", c.rows, got, c.want)
		}
	}
}

func addresses(hosts []*host) string {
	var all []string
	for _, h := range hosts {
		all = append(all, h.Address())
	}
	return strings.Join(all, " ")
}

func TestCrossBuildFindsTheCheckout(t *testing.T) {
	checkout := t.TempDir()
	sshtest.Must(t, os.WriteFile(filepath.Join(checkout, "go.mod"), []byte("module example.test/tool\n\ngo 1.22\n"), 0o600))
	sshtest.Must(t, os.WriteFile(filepath.Join(checkout, "main.go"), []byte("package main\n\nfunc main() {}\n"), 0o600))
	info := &debug.BuildInfo{Path: "example.test/tool", Main: debug.Module{Path: "example.test/tool"}}
	target := platformOf(&openssh.Conn{System: "Linux", Machine: "aarch64"})
	if runtime.GOARCH == target.arch {
		target.arch = "amd64"
	}
	// It returns a binary only after reading its platform back.
	_, err := crossBuild(t.Context(), info, target, ".", checkout)
	sshtest.Must(t, err)
	_, err = crossBuild(t.Context(), info, target, ".")
	sshtest.FailsWith(t, err, "no checkout of example.test/tool")
}
