package aws

import (
	"crypto/ed25519"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"
	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
)

// The files that give access to a cluster.
const (
	hostsFile      = "hosts.csv"
	identityFile   = "id_ed25519"
	knownHostsFile = "known_hosts"
	sshConfigFile  = "ssh_config"
)

// keyPair is an SSH key made for one launch.
type keyPair struct{ private, public string }

func newKeyPair() (keyPair, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return keyPair{}, errors.WithStack(err)
	}
	block, err := ssh.MarshalPrivateKey(private, "orthrus")
	if err != nil {
		return keyPair{}, errors.WithStack(err)
	}
	wire, err := ssh.NewPublicKey(public)
	if err != nil {
		return keyPair{}, errors.WithStack(err)
	}
	return keyPair{string(pem.EncodeToMemory(block)), strings.TrimSpace(string(ssh.MarshalAuthorizedKey(wire)))}, nil
}

// accessDir is the folder of a cluster's access files or, without a name, the one that holds all those folders.
func accessDir(cluster string) (string, error) {
	base, err := os.UserConfigDir()
	return filepath.Join(base, "orthrus", "aws", cluster), errors.Wrap(err, "find a folder for the cluster's keys")
}

func forgetAccess(cluster string) error {
	dir, err := accessDir(cluster)
	if err != nil {
		return nil // no such folder, so nothing is stored
	}
	return errors.WithStack(os.RemoveAll(dir))
}

// writeAccess stores what ssh needs to reach the hosts. Their key is known
// beforehand, so not even the first connection rests on trust.
func (l *launch) writeAccess(hosts []hostfile.Host) error {
	var known strings.Builder
	for i, h := range hosts {
		address := h.Address
		if h.Port != 0 {
			address = knownhosts.Normalize(fmt.Sprintf("%s:%d", h.Address, h.Port))
		}
		fmt.Fprintln(&known, address, l.hostKey.public)
		hosts[i].Identity, hosts[i].KnownHosts, hosts[i].Config = identityFile, knownHostsFile, sshConfigFile
	}
	for name, content := range map[string]string{
		identityFile:   l.userKey.private,
		knownHostsFile: known.String(),
		sshConfigFile:  "StrictHostKeyChecking yes\nIdentityAgent none\n",
		hostsFile:      hostfile.Format(hosts),
	} {
		if err := os.WriteFile(filepath.Join(l.dir, name), []byte(content), 0o600); err != nil {
			return errors.WithStack(err)
		}
	}
	return nil
}

func (l *launch) hostsPath() string { return filepath.Join(l.dir, hostsFile) }
