package sim

import (
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// host is a machine. Its link and its disk outlast the processes that run on it.
type host struct {
	process *process // nil while it is down
	id      int      // the replica that it runs
	in, out resource
	workers resource
	perCore float64 // 1 / the number of workers
	cpu     time.Duration

	cluster *Cluster
	index   int // id, unless it is a twin
	zone    *zone
	faults  []fault.Fault
	honest  bool
	cut     bool
	lives   int
	disk    *disk // nil if it stores nothing
}

// serving reports whether the host has a replica that takes messages.
func (h *host) serving() bool { return h.process != nil && !h.process.stopping }

func (h *host) shared(work time.Duration) time.Duration {
	h.cpu += work
	return time.Duration(float64(work) * h.perCore)
}

// burden charges the workers for something that nothing waits for.
func (h *host) burden(at, work time.Duration) { h.workers.quick(at, h.shared(work)) }

// quickWork books a small job on one worker, and returns when it is done.
func (h *host) quickWork(at, work time.Duration) time.Duration {
	return max(at+work, h.workers.quick(at, h.shared(work)))
}

// slowWork books a job that has a part for one worker and a part for all, and returns when it is done.
func (h *host) slowWork(at, serial, parallel time.Duration) time.Duration {
	spread := h.shared(parallel)
	return max(at+serial+spread, h.workers.slow(at, h.shared(serial)+spread))
}

// boot starts a replica from what the disk holds.
func (h *host) boot() error {
	c := h.cluster
	p := &process{host: h, clock: c.Now(), lastFreight: make([]time.Duration, len(c.hosts))}
	h.process = p
	h.lives++
	config := replica.Config{
		ID: h.id, Settings: c.settings, Cluster: c.id, Genesis: c.workload.Genesis(), Keys: keyring{p},
		Observer: h.observer(), Rejoin: h.lives > 1 && h.disk == nil, Nonce: uint64(h.index)<<32 | uint64(h.lives),
		Log: c.log.With().Int("replica", h.index).Logger().Hook(zerolog.HookFunc(func(e *zerolog.Event, _ zerolog.Level, _ string) {
			e.Stringer("at", p.clock.Round(time.Microsecond))
		})),
	}
	for _, configure := range c.configurers {
		configure(h.index, &config)
	}
	var err error
	if p.machine, err = fault.New(config, p, h.faults); err == nil {
		err = p.machine.Start(h.disk.records())
	}
	if err != nil {
		h.process = nil
		return fmt.Errorf("replica %d cannot start: %w", h.id, err)
	}
	return nil
}

func (h *host) observer() trail.Observer {
	all := observers{h.cluster.recorder.Replica(h.id, h.honest)}
	for _, watch := range h.cluster.watchers {
		if o := watch(h.index); o != nil {
			all = append(all, o)
		}
	}
	if len(all) == 1 {
		return all[0]
	}
	return all
}

// kill ends the process at once.
func (h *host) kill() {
	h.process = nil
	h.disk.losePower(h.cluster.random)
	h.in, h.out, h.workers = resource{}, resource{}, resource{}
}
