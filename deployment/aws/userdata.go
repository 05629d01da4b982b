package aws

import (
	"encoding/base64"
	"fmt"
	"time"

	"github.com/pkg/errors"
	"go.yaml.in/yaml/v3"
)

const deadlineTimer = "orthrus-deadline.timer"

// readyScript succeeds on an instance that has booted and will terminate itself.
const readyScript = "cloud-init status --wait >/dev/null; systemctl is-active " + deadlineTimer

// A 280 ms link at 1 Gbit/s holds 35 MB, and Linux keeps up to half of a buffer for its own use.
const sysctls = `net.core.rmem_max = 134217728
net.core.wmem_max = 134217728
net.ipv4.tcp_rmem = 4096 131072 134217728
net.ipv4.tcp_wmem = 4096 131072 134217728
net.ipv4.tcp_slow_start_after_idle = 0
`

// cloudConfig is the part of cloud-init's format that is used here.
type cloudConfig struct {
	AuthorizedKeys []string          `yaml:"ssh_authorized_keys"`
	HostKeys       map[string]string `yaml:"ssh_keys"`
	Files          []cloudFile       `yaml:"write_files"`
	Commands       []string          `yaml:"runcmd"`
}

type cloudFile struct {
	Path    string `yaml:"path"`
	Content string `yaml:"content"`
}

// encodeUserData returns what an instance does at its first boot. The time
// limit is a timer with a date, since a reboot would cancel a plain shutdown.
func (l *launch) encodeUserData() (string, error) {
	timer := fmt.Sprintf("[Timer]\nOnCalendar=%s UTC\nOnBootSec=%d\nPersistent=true\nAccuracySec=1s\n[Install]\nWantedBy=timers.target\n",
		l.expires.UTC().Format(time.DateTime), int(l.timeLimit.Seconds()))
	text, err := yaml.Marshal(cloudConfig{
		AuthorizedKeys: []string{l.userKey.public},
		HostKeys:       map[string]string{"ed25519_private": l.hostKey.private, "ed25519_public": l.hostKey.public},
		Files: []cloudFile{
			{"/etc/systemd/system/" + deadlineTimer, timer},
			{"/etc/systemd/system/orthrus-deadline.service", "[Service]\nType=oneshot\nExecStart=/bin/systemctl poweroff\n"},
			{"/etc/sysctl.d/90-orthrus.conf", sysctls},
		},
		Commands: []string{
			"systemctl daemon-reload",
			"systemctl enable --now " + deadlineTimer + " || poweroff",
			"sysctl -p /etc/sysctl.d/90-orthrus.conf",
			// Package upgrades would take CPU from the experiment.
			"systemctl disable --now apt-daily.timer apt-daily-upgrade.timer",
		},
	})
	return base64.StdEncoding.EncodeToString(append([]byte("#cloud-config\n"), text...)), errors.WithStack(err)
}
