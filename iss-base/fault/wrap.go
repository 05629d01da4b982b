package fault

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// wrapConfig adds the actor to the config's hooks, around those that it has.
func (a *actor) wrapConfig(config replica.Config) replica.Config {
	inner := config
	config.WrapOrderer = func(o orderer.Orderer, host orderer.Host) orderer.Orderer {
		if inner.WrapOrderer != nil {
			o = inner.WrapOrderer(o, host)
		}
		a.host, a.orderer = host, o
		return actorOrderer{o, a}
	}
	if a.shun != nil {
		config.WrapExecutor = func(e execution.Executor, c execution.Config) execution.Executor {
			if inner.WrapExecutor != nil {
				e = inner.WrapExecutor(e, c)
			}
			return actorExecutor{e, a}
		}
	}
	if a.lowestRanks {
		config.LowestRanks = func() bool { return a.active() || inner.LowestRanks != nil && inner.LowestRanks() }
	}
	return config
}

// actorEnv applies the tricks to what the replica sends.
type actorEnv struct {
	replica.Env
	actor *actor
}

func (e actorEnv) withholds(m message.Message) bool {
	return e.actor.isolated || e.actor.withhold != nil && e.actor.withhold(m)
}

func (e actorEnv) Send(to int, m message.Message) {
	if e.actor.active() {
		if e.withholds(m) {
			return
		}
		if e.actor.tailor != nil {
			m = e.actor.tailor(to, m)
		}
	}
	if m != nil {
		e.Env.Send(to, m)
	}
}

func (e actorEnv) Broadcast(m message.Message) {
	switch active := e.actor.active(); {
	case active && e.withholds(m):
	case active && e.actor.tailor != nil:
		for to := range e.actor.settings.Replicas {
			if to != e.actor.id {
				e.Send(to, m)
			}
		}
	default:
		e.Env.Broadcast(m)
	}
}

func (e actorEnv) Reply(receipts []ledger.Receipt) {
	if !e.actor.cutOff() {
		e.Env.Reply(receipts)
	}
}

func (e actorEnv) Route(leaders []int) {
	if !e.actor.cutOff() {
		e.Env.Route(leaders)
	}
}

// actorMachine applies the tricks to what the replica receives.
type actorMachine struct {
	replica.Machine
	actor *actor
}

func (m actorMachine) Start(stored []message.Record) error {
	err := m.Machine.Start(stored)
	if err == nil && m.actor.burst != nil {
		m.actor.keepBursting()
	}
	return err
}

func (m actorMachine) Receive(from int, received message.Message) {
	if m.actor.cutOff() {
		return
	}
	if m.actor.hear != nil && m.actor.active() {
		received = m.actor.hear(from, received)
	}
	if received != nil {
		m.Machine.Receive(from, received)
	}
}

func (m actorMachine) Screen(txs []*ledger.Tx) ([]*ledger.Tx, []ledger.Receipt) {
	return m.Machine.Screen(m.actor.unshunned(txs))
}

func (m actorMachine) Submit(txs []*ledger.Tx) []ledger.Receipt {
	return m.Machine.Submit(m.actor.unshunned(txs))
}

// actorOrderer applies the tricks to the blocks that the replica proposes.
type actorOrderer struct {
	orderer.Orderer
	actor *actor
}

func (o actorOrderer) Turn(slot orderer.Slot) orderer.Turn {
	turn := o.Orderer.Turn(slot)
	if o.actor.pace != nil && o.actor.active() && o.actor.leads(slot.Instance) {
		return o.actor.pace(slot, turn)
	}
	return turn
}

func (o actorOrderer) Seal(slot orderer.Slot, b *message.Block) {
	o.Orderer.Seal(slot, b)
	if o.actor.seal != nil && o.actor.active() {
		o.actor.seal(slot, b)
	}
}

func (o actorOrderer) Delivered(d orderer.Delivery) {
	if o.actor.remember != nil {
		o.actor.remember(d.Block)
	}
	o.Orderer.Delivered(d)
}

// actorExecutor closes the last way into the buckets: verdicts that an instance owes.
type actorExecutor struct {
	execution.Executor
	actor *actor
}

func (e actorExecutor) Finish(task execution.Task) execution.Effects {
	effects := e.Executor.Finish(task)
	if len(effects.Owed) > 0 && e.actor.active() {
		effects.Owed = slices.DeleteFunc(slices.Clone(effects.Owed), func(o execution.Owed) bool { return e.actor.shun(o.Tx) })
	}
	return effects
}
