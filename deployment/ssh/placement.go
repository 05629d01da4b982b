package ssh

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// placement is the part of a hosts file that one run uses.
type placement struct {
	// hosts has the replicas' hosts first, then those that only send load.
	hosts        []hostfile.Host
	replicaHosts int
	// private says that the hosts reach each other at their private addresses.
	private bool
}

// CheckHosts checks a run's hosts file, and the local files that it names, without connecting to anything.
func CheckHosts(run config.Run) error {
	_, err := place(run)
	return err
}

func place(run config.Run) (placement, error) {
	if run.Hosts == "" {
		return placement{}, errors.New("a run over ssh needs --hosts FILE")
	}
	listed, err := hostfile.Read(run.Hosts)
	if err != nil {
		return placement{}, err
	}
	var replicas, loaders []hostfile.Host
	for _, h := range listed {
		if h.Role == hostfile.Load {
			loaders = append(loaders, h)
		} else if len(replicas) < run.Settings.Replicas {
			replicas = append(replicas, h)
		}
	}
	p := placement{hosts: slices.Concat(replicas, loaders), replicaHosts: len(replicas), private: true}
	for _, h := range p.hosts {
		p.private = p.private && h.Private != "" && strings.EqualFold(h.Region, p.hosts[0].Region)
		for _, path := range []string{h.Identity, h.Config, h.Binary} {
			if _, err := os.Stat(path); path != "" && err != nil {
				return p, fmt.Errorf("%s: %s: %w", run.Hosts, h, err)
			}
		}
	}
	return p, nil
}

// loaders picks, from hosts in the placement's order, those that send load.
func (p placement) loaders(hosts []*host) []*host {
	if len(hosts) > p.replicaHosts {
		return hosts[p.replicaHosts:]
	}
	return hosts
}
