package sim

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// process is one life of a replica, and its replica.Env.
type process struct {
	*host
	machine replica.Machine
	// clock is the protocol thread's time. It runs ahead of the simulation while the thread is busy.
	clock    time.Duration
	stopping bool

	verified    verifiedSet
	lastFreight []time.Duration // when the last large message from each host is verified
	leaders     []int           // the last Route
}

func (p *process) alive() bool { return p.process == p }

// enter gives the protocol thread something that is ready at a time.
func (p *process) enter(ready, cost time.Duration) {
	p.clock = max(p.clock, ready)
	p.spend(cost)
}

func (p *process) spend(cost time.Duration) {
	p.clock += cost
	p.cpu += cost
}

func (p *process) Now() time.Duration { return p.clock }

// callback is a function of the replica.
type callback func()

func (f callback) happen(at time.Duration, p *process) {
	if p.alive() {
		p.enter(at, costMessage)
		f()
	}
}

func (p *process) After(delay time.Duration, expired func()) {
	p.cluster.queue.add(p.clock+max(0, delay), p, callback(expired))
}

func (p *process) Work(task execution.Task, done func()) {
	cost := task.Cost()
	work := times(cost.Txs*p.cluster.run.SimBundle, costExecute) + times(cost.Accounts, costAccount)
	task.Run()
	p.cluster.queue.add(p.slowWork(p.clock, work, 0), p, callback(done))
}

func (p *process) Send(to int, m message.Message) {
	if p.disk.unsynced() {
		p.disk.hold(func(at time.Duration) { p.cluster.send(p.host, at, to, m) })
		return
	}
	p.cluster.send(p.host, p.clock, to, m)
}

func (p *process) Broadcast(m message.Message) { p.Send(everyone, m) }

func (p *process) Reply(receipts []ledger.Receipt) {
	if len(receipts) == 0 {
		return
	}
	if p.disk.unsynced() {
		kept := slices.Clone(receipts)
		p.disk.hold(func(at time.Duration) { p.cluster.reply(p.host, at, kept) })
		return
	}
	p.cluster.reply(p.host, p.clock, receipts)
}

func (p *process) Route(leaders []int) {
	p.leaders = slices.Clone(leaders)
	for _, client := range p.cluster.clients {
		client.expectRoute(p)
	}
}

func (p *process) Store(key message.Key, m message.Message) {
	record := message.Record{Key: key, Message: m}
	for _, stored := range p.cluster.storeWatchers {
		stored(p.index, record)
	}
	p.disk.write(p, record)
}

func (p *process) Erase(key message.Key) { p.disk.write(p, message.Record{Key: key}) }

// SignTx implements fault.TxSigner.
func (p *process) SignTx(draft ledger.Draft) *ledger.Tx { return p.cluster.Sign(draft) }
