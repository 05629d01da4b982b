package fault

import (
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// The kinds in this file only leave things out.

func partition(a *actor) { a.isolated = true }

// mute leads as it should, and helps no other instance.
func mute(a *actor) {
	a.withhold = func(m message.Message) bool {
		switch m := m.(type) {
		case *message.Vote:
			return !a.leads(m.Instance)
		case *message.Report:
			return !a.leads(m.Instance)
		}
		return false
	}
}

// dark tells the f replicas above it nothing of the instances that it leads.
func dark(a *actor) {
	a.tailor = func(to int, m message.Message) message.Message {
		if instance, ok := instanceOf(m); ok && a.distance(to) < a.settings.Faults() && a.leads(instance) {
			return nil
		}
		return m
	}
}

// instanceOf returns the instance whose blocks a message carries or decides.
func instanceOf(m message.Message) (message.InstanceID, bool) {
	switch m := m.(type) {
	case *message.Proposal:
		return m.Block.Instance, true
	case *message.Block:
		return m.Instance, true
	case *message.Vote:
		return m.Instance, true
	case *message.Cert:
		return m.Instance, true
	}
	return message.InstanceID{}, false
}

// Censored reports whether a Censor passes a transaction over: a quarter of them, by id.
func Censored(tx *ledger.Tx) bool { return tx.ID[0]%4 == 0 }

// censor proposes on time, and never the censored transactions, however they reach it.
func censor(a *actor) {
	a.shun = Censored
	a.hear = func(_ int, m message.Message) message.Message {
		if forward, ok := m.(*message.Forward); ok {
			return &message.Forward{Txs: a.unshunned(forward.Txs)}
		}
		return m
	}
}
