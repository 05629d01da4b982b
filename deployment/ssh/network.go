package ssh

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/deployment/ssh/internal/probe"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const (
	networkFile = "network.json"
	// nearby is the longest round trip within one site.
	nearby = 5 * time.Millisecond
	// assumedMbps is what a link should carry when no cap says otherwise.
	assumedMbps = 1000
)

// network is what was measured before a run.
type network struct {
	Format string      `json:"format"`
	Hosts  []hostFacts `json:"hosts"`
	*links
	// DelayEmulated says that the replicas added the WAN's delays, since the hosts are at one site.
	DelayEmulated bool     `json:"delay_emulated"`
	Warnings      []string `json:"warnings,omitempty"`
}

type hostFacts struct {
	Name     string `json:"name"`
	Address  string `json:"address"`
	Region   string `json:"region,omitempty"`
	Platform string `json:"platform"`
	probe.Machine
	// ClockOffset is how far the host's clock is ahead of the operator's.
	ClockOffset      milliseconds `json:"clock_offset_ms"`
	ClockUncertainty milliseconds `json:"clock_uncertainty_ms"`
}

// links is the part of network that is measured once for a set of hosts.
type links struct {
	between  []string
	Measured time.Time `json:"links_measured"`
	// RoundTrips is indexed like the hosts: from, then to.
	RoundTrips [][]milliseconds `json:"round_trip_ms"`
	Bandwidth  []bandwidth      `json:"bandwidth"`
}

type bandwidth struct {
	From      string       `json:"from"`
	To        string       `json:"to"`
	RoundTrip milliseconds `json:"round_trip_ms"`
	Mbps      float64      `json:"mbps"`
}

// milliseconds is a duration that JSON shows in ms.
type milliseconds time.Duration

func (m milliseconds) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, float64(m)/1e6, 'f', 3, 64), nil
}

func (h *host) key() string { return h.Name() + "\n" + h.address }

func (l *links) cover(hosts []*host) bool {
	return l != nil && slices.EqualFunc(l.between, hosts, func(key string, h *host) bool { return key == h.key() })
}

func newNetwork(run config.Run, stations []*station, l *links) *network {
	n := &network{Format: "orthrus-network/1", links: l}
	for _, s := range stations {
		n.Hosts = append(n.Hosts, s.facts)
	}
	var longest time.Duration
	for _, row := range l.RoundTrips {
		longest = max(longest, time.Duration(slices.Max(row)))
	}
	switch {
	case run.Network == config.WAN && longest < nearby:
		n.DelayEmulated = true
		n.Warnings = append(n.Warnings, "the hosts are at one site, so the replicas emulate the WAN's delays")
	case run.Network != config.WAN && longest >= nearby:
		n.Warnings = append(n.Warnings, fmt.Sprintf("the results will say network %s, but round trips take up to %v; give --network wan",
			run.Network, longest.Round(time.Millisecond)))
	}
	if warning := n.bufferWarning(cmp.Or(run.BandwidthMbps, assumedMbps)); warning != "" {
		n.Warnings = append(n.Warnings, warning)
	}
	return n
}

// bufferWarning names the link that the kernel's socket buffers hold furthest below wantMbps, if there is one.
func (n *network) bufferWarning(wantMbps float64) string {
	warning, worst := "", wantMbps
	for from, row := range n.RoundTrips {
		for to, ms := range row {
			sender, receiver, roundTrip := n.Hosts[from], n.Hosts[to], time.Duration(ms)
			// Linux may keep half of a receive buffer for its own use.
			window := min(sender.MaxSendBuffer, receiver.MaxReceiveBuffer/2)
			mbps := float64(window) * 8 / 1e6 / roundTrip.Seconds()
			if window == 0 || roundTrip < nearby || mbps >= worst {
				continue
			}
			worst = mbps
			warning = fmt.Sprintf("the kernel's socket buffers hold the %v link from %s to %s to about %.0f of %.0f Mbit/s; on every host, run: "+
				`sudo sysctl -w net.ipv4.tcp_rmem="4096 131072 %[6]d" net.ipv4.tcp_wmem="4096 131072 %[6]d" net.ipv4.tcp_slow_start_after_idle=0`,
				roundTrip.Round(time.Millisecond), sender.Name, receiver.Name, mbps, wantMbps, bufferFor(wantMbps, roundTrip))
		}
	}
	return warning
}

// bufferFor returns a size that leaves a link room to spare: a power of two, and at least 128 MiB.
func bufferFor(mbps float64, roundTrip time.Duration) int {
	size := 128 << 20
	for size < 1<<30 && float64(size) < 2*mbps*1e6/8*roundTrip.Seconds() {
		size *= 2
	}
	return size
}

func (n *network) clockOffsets() map[string]time.Duration {
	offsets := map[string]time.Duration{}
	for _, h := range n.Hosts {
		offsets[h.Name] = time.Duration(h.ClockOffset)
	}
	return offsets
}

func (n *network) save(dir string) error {
	text, err := json.MarshalIndent(n, "", " ")
	if err != nil {
		return errors.WithStack(err)
	}
	return errors.WithStack(os.WriteFile(filepath.Join(dir, networkFile), append(text, '\n'), 0o644))
}
