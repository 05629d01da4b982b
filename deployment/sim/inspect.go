package sim

import (
	"time"

	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Traffic counts what replicas have sent each other.
type Traffic struct {
	// Messages counts a broadcast once for each receiver.
	Messages int
	// Invalid counts the sends that failed the receivers' checks.
	Invalid int
}

// Now is the virtual time.
func (c *Cluster) Now() time.Duration { return c.queue.now }

// Replica returns a replica, to read its Status, Account or Object. It is nil while the replica is down.
func (c *Cluster) Replica(replica int) replica.Machine {
	c.start()
	if p := c.hosts[replica].process; p != nil {
		return p.machine
	}
	return nil
}

// Honest reports whether the audit trusts a replica.
func (c *Cluster) Honest(replica int) bool { return c.hosts[replica].honest }

// Settings returns what the replicas run with: options are resolved, and sizes are divided by the bundle.
func (c *Cluster) Settings() settings.Settings { return c.settings }

// Workload returns the run's workload. Its genesis may be changed until the cluster starts.
func (c *Cluster) Workload() *workload.Workload { return c.workload }

// ID returns the cluster's id, which is part of every transaction's.
func (c *Cluster) ID() ledger.ClusterID { return c.id }

// Traffic returns the counts so far.
func (c *Cluster) Traffic() Traffic { return c.traffic }

// Pending counts the transactions that the clients have sent and have no answer to.
func (c *Cluster) Pending() int {
	pending := 0
	for _, cl := range c.clients {
		pending += cl.tracker.Pending()
	}
	return pending
}

// Err returns the first failure: a replica that could not start, an invalid message from an honest
// replica, or a misuse of the cluster. After one, the cluster runs no further.
func (c *Cluster) Err() error { return c.failure }
