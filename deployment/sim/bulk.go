package sim

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// bulkOf returns a message's transactions, and whether it takes the connection for large messages.
func bulkOf(m message.Message) (txs []*ledger.Tx, bulk bool) {
	switch m := m.(type) {
	case *message.Proposal:
		return m.Block.Txs, true
	case *message.Block:
		return m.Txs, true
	case *message.Forward:
		return m.Txs, true
	case *message.Chunk:
		return nil, true
	}
	return nil, false
}

// freight is a large message. At each receiver it passes three stages: its first byte arrives, its last
// byte arrives, and its signatures are verified.
type freight struct {
	parcel
	sender *host
	// sending is the time from its first byte to its last. The copies of a broadcast share the sender's link.
	sending time.Duration
	stamps  []stamp
}

type (
	freightBegun    freight
	freightArrived  freight
	freightVerified freight
)

func (c *Cluster) sendBulk(from *host, at time.Duration, to int, p parcel, txs []*ledger.Tx, sending time.Duration) {
	f := &freight{parcel: p, sender: from, sending: sending}
	f.work += times(len(txs)*c.run.SimBundle, costParse)
	if p.message != nil {
		f.stamps = make([]stamp, len(txs))
		for i, tx := range txs {
			f.stamps[i] = stampOf(tx)
		}
	}
	begun := from.out.slow(at, sending) - sending
	var stage happening = (*freightBegun)(f)
	if sending == 0 {
		stage = (*freightArrived)(f)
	}
	for _, h := range c.receivers(to) {
		if delay, ok := c.link(from, h, at, c.checked.message); ok && h.serving() {
			c.queue.add(begun+delay, h.process, stage)
		}
	}
}

func (f *freightBegun) happen(at time.Duration, p *process) {
	if p.alive() {
		p.cluster.queue.add(max(at+f.sending, p.in.slow(at, f.wire)), p, (*freightArrived)(f))
	}
}

func (f *freightArrived) happen(at time.Duration, p *process) {
	if !p.alive() {
		return
	}
	signatures := 0
	for _, s := range f.stamps {
		signatures += p.verified.add(s)
	}
	ready := p.slowWork(at, f.work, p.cluster.costVerifyTxs(signatures))
	// A light message must not overtake a heavy one on its link.
	last := &p.lastFreight[f.sender.index]
	*last = max(*last, ready)
	if f.message != nil {
		p.cluster.queue.add(*last, p, (*freightVerified)(f))
	}
}

func (f *freightVerified) happen(at time.Duration, p *process) {
	if p.alive() && p.serving() {
		p.enter(at, costMessage+times(len(f.stamps)*p.cluster.run.SimBundle, costOrder))
		p.machine.Receive(f.from, f.message)
	}
}

func (c *Cluster) costVerifyTxs(signatures int) time.Duration {
	if c.notary.trustingTxs {
		return 0
	}
	return costVerify(signatures * c.run.SimBundle)
}
