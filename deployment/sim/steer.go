package sim

import (
	"cmp"
	"errors"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// Packet is a message from one replica to another, as it leaves its sender.
type Packet struct {
	At       time.Duration
	From, To int
	// Message is shared: do not change it.
	Message message.Message
}

// Fate is what becomes of a packet. The zero value delivers it as usual.
type Fate struct {
	Drop bool
	// Delay is added to the link's own, so later packets may overtake this one.
	Delay time.Duration
}

// Filter sees every packet, even on a link that is cut, and decides its fate.
type Filter func(Packet) Fate

// SetFilter replaces the filter; nil removes it. Broadcasts are slower to simulate while there is one.
func (c *Cluster) SetFilter(filter Filter) { c.filter = filter }

// SetLog gives replicas that start from now on a log. Each line gets the replica and its virtual time.
func (c *Cluster) SetLog(log zerolog.Logger) { c.log = log }

// SetSyncTime sets how long a write takes to become durable.
func (c *Cluster) SetSyncTime(d time.Duration) { c.syncTime = d }

// Watch adds an observer to each replica. The function is called whenever one starts, and may return nil.
func (c *Cluster) Watch(observer func(replica int) trail.Observer) {
	c.watchers = append(c.watchers, observer)
}

// OnStore calls stored whenever a replica stores a record, before it is durable. It must not call the cluster back.
func (c *Cluster) OnStore(stored func(replica int, record message.Record)) {
	c.storeWatchers = append(c.storeWatchers, stored)
}

// Configure lets a test change each replica's config before it starts, for example to wrap its orderer.
func (c *Cluster) Configure(change func(replica int, config *replica.Config)) {
	c.configurers = append(c.configurers, change)
}

// Inject gives one replica a fault, beside those of the run. Call it before the cluster starts.
func (c *Cluster) Inject(replica int, f fault.Fault) {
	h := c.hosts[replica]
	c.beforeStart("Inject")
	c.failure = cmp.Or(c.failure, fault.Validate(f.Kind, c.protocol))
	h.faults = append(h.faults, f)
	if !fault.Honest(f.Kind) {
		c.Distrust(replica)
	}
	if f.Kind == fault.Crash || f.Kind == fault.Restart {
		c.At(f.At, func() { c.Crash(replica) })
	}
	if f.Kind == fault.Restart {
		h.disk = newDisk()
		c.At(f.At+f.For, func() { c.Restart(replica) })
	}
}

// Distrust keeps a replica out of the audit, for a test that makes it Byzantine through Configure.
// Call it before the cluster starts.
func (c *Cluster) Distrust(replica int) {
	c.beforeStart("Distrust")
	c.hosts[replica].honest = false
}

// Twin adds a second replica with the same number and key, and returns the number by which a Packet and
// the cluster's methods know it. Both run correct code and get all that is sent to the replica; a filter
// that shows them different worlds makes them equivocate. Call it before the cluster starts.
func (c *Cluster) Twin(replica int) int {
	twin := c.addHost(replica, c.hosts[replica].zone)
	c.Distrust(replica)
	c.Distrust(twin.index)
	return twin.index
}

func (c *Cluster) beforeStart(method string) {
	if c.started {
		c.failure = cmp.Or(c.failure, errors.New("sim: "+method+" was called after the cluster started"))
	}
}

// At calls do at a virtual time, unless the run has ended by then.
func (c *Cluster) At(at time.Duration, do func()) {
	c.queue.add(at, nil, action(func() {
		if !c.ended {
			do()
		}
	}))
}

// Crash kills a replica. It loses its unsynced writes, and what it has yet to send because of them.
func (c *Cluster) Crash(replica int) {
	c.start()
	if h := c.hosts[replica]; h.process != nil {
		h.kill()
		c.tellClients(h)
	}
}

// Restart kills a replica if it runs, and starts it from its disk. A replica has a disk if the run's storage
// is disk or it has a restart fault. Without one it has forgotten its votes, and rejoins.
func (c *Cluster) Restart(replica int) {
	c.Crash(replica)
	h := c.hosts[replica]
	c.failure = cmp.Or(c.failure, h.boot())
	c.tellClients(h)
}

// Wipe kills a replica and empties its disk. When it starts again, it rejoins.
func (c *Cluster) Wipe(replica int) {
	c.Crash(replica)
	if h := c.hosts[replica]; h.disk != nil {
		h.disk = replacementDisk()
	}
}

// WipeUnnoticed is Wipe for a replica that then starts as though it were new, and so counts among the f faulty.
func (c *Cluster) WipeUnnoticed(replica int) {
	c.Crash(replica)
	if h := c.hosts[replica]; h.disk != nil {
		h.disk = newDisk()
	}
}

// Cut takes a replica off the network, clients included, until Heal. What is already on its way to it from peers arrives.
func (c *Cluster) Cut(replica int) {
	if h := c.hosts[replica]; !h.cut {
		h.cut = true
		c.hostsCut++
		c.tellClients(h)
	}
}

// Heal undoes Cut.
func (c *Cluster) Heal(replica int) {
	if h := c.hosts[replica]; h.cut {
		h.cut = false
		c.hostsCut--
		c.tellClients(h)
	}
}

func (c *Cluster) tellClients(h *host) {
	if h.index == h.id {
		for _, cl := range c.clients {
			cl.connect(h)
		}
	}
}
