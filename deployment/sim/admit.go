package sim

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// shortWait is the longest that a replica's clock may jump ahead for clients' transactions. A batch that
// takes longer to receive or to verify waits in the queue, so that it does not hold votes up.
const shortWait = 2 * time.Millisecond

// shipment is one batch of a client, for the hosts of one zone.
type shipment struct {
	cluster *Cluster
	zone    *zone
	txs     [][]*ledger.Tx // by host
}

func (c *Cluster) newShipment(z *zone) *shipment {
	s := take(&c.spareShipments)
	if s.txs == nil {
		s.cluster, s.txs = c, make([][]*ledger.Tx, len(c.hosts))
	}
	s.zone = z
	return s
}

func (s *shipment) add(h *host, tx *ledger.Tx) { s.txs[h.index] = append(s.txs[h.index], tx) }

func (s *shipment) happen(at time.Duration, _ *process) {
	for _, h := range s.zone.hosts {
		if txs := s.txs[h.index]; len(txs) > 0 {
			if h.serving() && !h.cut {
				h.process.download(at, txs)
			}
			clear(txs)
			s.txs[h.index] = txs[:0]
		}
	}
	s.cluster.spareShipments = append(s.cluster.spareShipments, s)
}

// download, screen and admit are the stages of clients' transactions. None of them keeps txs.
func (p *process) download(at time.Duration, txs []*ledger.Tx) {
	c, bytes := p.cluster, frameBytes
	for _, tx := range txs {
		bytes += c.txBytes(tx)
	}
	wire, work := c.wireTime(bytes), costTransfer(bytes)+times(len(txs)*c.run.SimBundle, costParse)
	if max(0, p.in.quickDone-at)+wire+work <= shortWait {
		p.screen(p.quickWork(p.in.quick(at, wire), work), txs)
		return
	}
	p.burden(at, work)
	p.later(p.in.slow(at, wire)+work, txs, (*process).screen)
}

func (p *process) screen(at time.Duration, txs []*ledger.Tx) {
	c := p.cluster
	p.enter(at, costMessage+times(len(txs)*c.run.SimBundle, costAdmit))
	fresh, answers := p.machine.Screen(txs)
	p.Reply(answers)
	if len(fresh) == 0 {
		return
	}
	signatures := 0
	for _, tx := range fresh {
		signatures += p.verified.add(stampOf(tx))
	}
	ready := p.slowWork(p.clock, 0, c.costVerifyTxs(signatures))
	if ready-p.clock <= shortWait {
		p.admit(ready, fresh)
		return
	}
	p.later(ready, fresh, (*process).admit)
}

func (p *process) admit(at time.Duration, txs []*ledger.Tx) {
	p.enter(at, costMessage)
	p.Reply(p.machine.Submit(txs))
}

func (p *process) later(at time.Duration, txs []*ledger.Tx, stage func(*process, time.Duration, []*ledger.Tx)) {
	kept := slices.Clone(txs)
	p.cluster.queue.add(at, p, callback(func() {
		if !p.stopping {
			stage(p, at, kept)
		}
	}))
}
