package fleet

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/internal/load"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

const (
	// profileVariable, when set, makes every process leave CPU and heap profiles in the run's folder.
	profileVariable = "ORTHRUS_PROFILE"
	portsPerReplica = 2
	lastPort        = 65535
	// transfers bounds the files that are on their way to or from hosts.
	transfers = 32
)

func newFleet(job deployment.Job, plan Plan) (*fleet, error) {
	protocol, resolved, err := orderer.Resolve(job.Run.Settings)
	if err != nil {
		return nil, err
	}
	if len(plan.Replicas) != resolved.Replicas || len(plan.Loaders) == 0 {
		return nil, fmt.Errorf("the plan places %d of %d replicas, and %d load generators", len(plan.Replicas), resolved.Replicas, len(plan.Loaders))
	}
	for _, f := range job.Run.Faults {
		if err := fault.Validate(f.Kind, protocol); err != nil {
			return nil, err
		}
	}
	f := &fleet{job: job, plan: plan, protocol: protocol, phase: "starting", news: make(chan news, 4*resolved.Replicas)}
	for id := range plan.Replicas {
		if ports := f.firstPorts(id); plan.FirstPort < 0 || ports.Client > lastPort {
			return nil, fmt.Errorf("first_port is %d: replica %d would need port %d", plan.FirstPort, id, ports.Client)
		}
	}
	f.cluster, f.identities = cluster.Generate(resolved, nil)
	return f, nil
}

// ship gives the replicas' hosts the genesis, and the load generators' the workload's files.
func (f *fleet) ship(ctx context.Context) error {
	w, spec := f.job.Workload, f.job.Run.Workload
	files := []struct {
		name   string
		wanted bool
		hosts  []Host
		write  func(io.Writer) error
	}{
		{control.GenesisFile, true, f.plan.Replicas, func(out io.Writer) error { return json.NewEncoder(out).Encode(w.Genesis()) }},
		{control.TraceFile, spec.File != "", f.plan.Loaders, w.WriteTrace},
		{control.BalancesFile, spec.Balances != "", f.plan.Loaders, w.WriteBalances},
	}
	f.report()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	for _, file := range files {
		if !file.wanted {
			continue
		}
		var content bytes.Buffer
		if err := file.write(&content); err != nil {
			return errors.Join(err, group.Wait())
		}
		for i, host := range file.hosts {
			if countOn(host, file.hosts[:i]) > 0 {
				continue
			}
			group.Go(func() error {
				if err := host.Put(ctx, file.name, bytes.NewReader(content.Bytes()), 0o600); err != nil {
					return fmt.Errorf("copying %s to %s: %w", file.name, host.Name(), err)
				}
				return nil
			})
		}
	}
	return group.Wait()
}

func countOn(host Host, hosts []Host) (count int) {
	for _, other := range hosts {
		if other.Name() == host.Name() {
			count++
		}
	}
	return count
}

func (f *fleet) newSetup(name string) control.Setup {
	s := control.Setup{Name: name, Run: f.job.Run, LogLevel: f.job.Log.GetLevel(), Profile: os.Getenv(profileVariable) != ""}
	if !f.job.Log.Error().Enabled() {
		s.LogLevel = zerolog.WarnLevel // nobody chose a level
	}
	if s.Run.Workload.File != "" {
		s.Run.Workload.File = control.TraceFile
	}
	if s.Run.Workload.Balances != "" {
		s.Run.Workload.Balances = control.BalancesFile
	}
	return s
}

func (f *fleet) firstPorts(id int) control.Ports {
	if f.plan.FirstPort == 0 {
		return control.Ports{}
	}
	first := f.plan.FirstPort + portsPerReplica*countOn(f.plan.Replicas[id], f.plan.Replicas[:id])
	return control.Ports{Peer: first, Client: first + 1}
}

func (f *fleet) newReplica(id, life int, ports control.Ports) *member {
	host := f.plan.Replicas[id]
	restarts := slices.ContainsFunc(f.job.Run.FaultsOf(id), func(c config.Fault) bool { return c.Kind == fault.Restart })
	m := &member{title: fmt.Sprintf("replica %d", id), host: host, setup: f.newSetup(control.ReplicaName(id, life))}
	m.setup.Replica = &control.ReplicaSetup{
		Identity: f.identities[id],
		Host:     host.ListenAddress(),
		Ports:    ports,
		Delays:   f.delaysFrom(id),
		// A replica that came back without its votes could contradict them, and would no longer be honest.
		Durable: restarts || f.job.Run.Storage == config.StorageDisk,
		KeepLog: f.job.Run.KeepLog && f.protocol.References && f.honest(id) && life == 0,
	}
	return m
}

func (f *fleet) honest(id int) bool { return fault.AllHonest(control.Faults(f.job.Run, id, 0)) }

// newLoaders deals the logical clients over the processes. On emulated links each region has
// a client, which sits beside the region's first replica.
func (f *fleet) newLoaders() []*member {
	places := 1
	if f.plan.EmulateDelay && f.job.Run.Network == config.WAN {
		places = max(1, min(len(f.job.Run.Regions), len(f.plan.Replicas)))
	}
	parts := (len(f.plan.Loaders) + places - 1) / places * places
	var loaders []*member
	for k, host := range f.plan.Loaders {
		m := &member{title: fmt.Sprintf("load generator %d", k), host: host, setup: f.newSetup(fmt.Sprintf("load-%d", k))}
		m.setup.Load = &control.LoadSetup{ClusterID: f.cluster.ID, Parts: parts}
		for part := k; part < parts; part += len(f.plan.Loaders) {
			m.setup.Load.Clients = append(m.setup.Load.Clients, load.Client{Part: part, Delays: f.delaysFrom(part % places)})
		}
		loaders = append(loaders, m)
	}
	return loaders
}

func (f *fleet) delaysFrom(id int) []time.Duration {
	if !f.plan.EmulateDelay || f.job.Run.Network == config.Loopback {
		return nil
	}
	delays := make([]time.Duration, len(f.plan.Replicas))
	for to := range delays {
		delays[to] = f.job.Run.Delay(id, to)
	}
	return delays
}

// longestDelay is the longest one-way delay to expect, whether emulated or real.
func (f *fleet) longestDelay() (longest time.Duration) {
	places := min(len(f.plan.Replicas), len(f.job.Run.Regions)+1)
	for from := range places {
		for to := range from {
			longest = max(longest, f.job.Run.Delay(from, to))
		}
	}
	return longest
}

// publishAddresses fills in the ports that the replicas hold, so that nothing can take one in between.
func (f *fleet) publishAddresses() {
	for _, m := range f.members {
		if m.isReplica() {
			described := &f.cluster.Replicas[m.id()]
			described.PeerAddress = net.JoinHostPort(m.host.Address(), strconv.Itoa(m.ports.Peer))
			described.ClientAddress = net.JoinHostPort(m.host.Address(), strconv.Itoa(m.ports.Client))
		}
	}
}
