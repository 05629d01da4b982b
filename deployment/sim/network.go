package sim

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// everyone, as a receiver, is all replicas but the sender.
const everyone = -1

// frameBytes is what TLS and TCP/IP add to a small message.
const frameBytes = 74

// zone is a set of hosts that are equally far from every other: a region.
type zone struct {
	index  int
	hosts  []*host
	delays []time.Duration // one way, to each zone
}

// parcel is a message on its way, with what it costs each receiver. All receivers share it.
type parcel struct {
	message message.Message // nil if it fails the checks: then it is paid for and dropped
	from    int
	wire    time.Duration // its time on a link
	work    time.Duration // decoding it and verifying replicas' signatures
}

// send puts a message on the wire, for one replica or for everyone.
func (c *Cluster) send(from *host, at time.Duration, to int, m message.Message) {
	copies := 1
	if to == everyone {
		copies = c.settings.Replicas - 1
	}
	c.traffic.Messages += copies
	txs, bulk := bulkOf(m)
	bytes := frameBytes + m.Size() + c.uncarriedBytes(txs)
	p := parcel{message: m, from: from.id, wire: c.wireTime(bytes), work: costTransfer(bytes)}
	from.burden(at, times(copies, p.work))
	c.check(from, &p)

	if bulk {
		c.sendBulk(from, at, to, p, txs, times(copies, p.wire))
		return
	}
	left := from.out.quick(at, times(copies, p.wire))
	if to == everyone && !c.meddling() {
		for _, z := range c.zones {
			c.post(z, packet{p, left + from.zone.delays[z.index], nil})
		}
		return
	}
	for _, h := range c.receivers(to) {
		if delay, ok := c.link(from, h, at, m); ok {
			c.post(h.zone, packet{p, left + delay, h})
		}
	}
}

// check runs the checks that every receiver would, once.
func (c *Cluster) check(from *host, p *parcel) {
	if p.message != c.checked.message || from != c.checked.from {
		c.notary.signatures = 0
		c.checked.message, c.checked.from = p.message, from
		c.checked.err = c.checker.Check(from.id, p.message)
	}
	p.work += costVerify(c.notary.signatures)
	if c.checked.err != nil {
		p.message = nil
		c.traffic.Invalid++
		if from.honest && c.failure == nil {
			c.failure = c.checked.err
		}
	}
}

// meddling reports whether the receivers of one broadcast may fare differently.
func (c *Cluster) meddling() bool { return c.filter != nil || c.hostsCut > 0 }

func (c *Cluster) receivers(to int) []*host {
	switch {
	case to == everyone:
		return c.hosts
	case to < 0 || to >= len(c.hostsOf):
		return nil
	}
	return c.hostsOf[to]
}

// link returns how long a message travels, and false if it does not arrive.
func (c *Cluster) link(from, to *host, at time.Duration, m message.Message) (time.Duration, bool) {
	if from.id == to.id {
		return 0, false
	}
	delay, ok := from.zone.delays[to.zone.index], !from.cut && !to.cut
	if c.filter != nil {
		fate := c.filter(Packet{At: at, From: from.index, To: to.index, Message: m})
		delay, ok = delay+max(0, fate.Delay), ok && !fate.Drop
	}
	return delay, ok
}

func (c *Cluster) wireTime(bytes int) time.Duration {
	return time.Duration(float64(bytes) * c.nanosPerByte)
}

// uncarriedBytes is what transactions would add to a message if they had their payloads and were not bundled.
func (c *Cluster) uncarriedBytes(txs []*ledger.Tx) int {
	bytes := 0
	for _, tx := range txs {
		bytes += c.txBytes(tx) - message.TxBytes(tx)
	}
	return bytes
}

func (c *Cluster) txBytes(tx *ledger.Tx) int {
	return c.run.SimBundle * (message.TxBytes(tx) + c.run.Workload.PayloadBytes)
}

// packet is a small message that is about to reach a zone.
type packet struct {
	parcel
	at time.Duration
	to *host // nil for all in the zone
}

// arrivals are the packets that reach one zone in one tick. They make one event, and each replica takes all
// of them in a row, while its state is in the cache.
type arrivals struct {
	cluster   *Cluster
	tick      *tick
	zone      *zone
	packets   []packet
	broadcast bool
}

func (c *Cluster) post(z *zone, p packet) {
	t := c.queue.tickAt(p.at)
	if t.arrivals == nil {
		t.arrivals = make([]*arrivals, len(c.zones))
	}
	a := t.arrivals[z.index]
	if a == nil {
		a = take(&c.spareArrivals)
		*a = arrivals{cluster: c, tick: t, zone: z, packets: a.packets[:0]}
		t.arrivals[z.index] = a
		t.events = append(t.events, event{at: p.at, what: a})
	}
	a.packets = append(a.packets, p)
	a.broadcast = a.broadcast || p.to == nil
}

func (a *arrivals) happen(time.Duration, *process) {
	a.tick.arrivals[a.zone.index] = nil
	if a.broadcast {
		for _, h := range a.zone.hosts {
			for i := range a.packets {
				if p := &a.packets[i]; p.to == h || p.to == nil && p.from != h.id {
					h.hear(p)
				}
			}
		}
	} else {
		for i := range a.packets {
			a.packets[i].to.hear(&a.packets[i])
		}
	}
	clear(a.packets)
	a.cluster.spareArrivals = append(a.cluster.spareArrivals, a)
}

// hear needs no further event: the wait is short, so the replica's own clock just moves past it.
func (h *host) hear(p *packet) {
	if !h.serving() {
		return
	}
	ready := h.quickWork(h.in.quick(p.at-p.wire, p.wire), p.work)
	if p.message != nil {
		h.process.enter(ready, costMessage)
		h.process.machine.Receive(p.from, p.message)
	}
}
