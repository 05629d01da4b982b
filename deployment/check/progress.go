package check

import (
	"fmt"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// shortEpoch is the longest epoch for whose end a run waits.
const shortEpoch = 8

// probes are correct clients, one in each instance, who come once the load has ended. They create no account
// and try again when refused, so even a full ledger under attack must serve them.
type probes struct {
	clients []probe
	// checkpoint is the one that must become stable everywhere, and done says that it has and that all were served.
	checkpoint uint64
	done       bool
}

type probe struct {
	account ledger.Address
	// nonce counts its settled payments.
	nonce   uint64
	waiting bool
}

func (t *trial) fundProbes() {
	for range t.config.Settings.Replicas {
		t.probes.clients = append(t.probes.clients, probe{account: t.fund(1)})
	}
	t.cluster.At(t.healAt, func() {
		if t.probes.checkpoint = t.gauges.reached; t.settings.EpochLength <= shortEpoch {
			t.probes.checkpoint++
		}
	})
}

func (p *probes) answered(tx *ledger.Tx, outcome ledger.Outcome) {
	if i := slices.IndexFunc(p.clients, func(c probe) bool { return c.account == tx.Debits[0].Account }); i >= 0 {
		if p.clients[i].waiting = false; !outcome.Refused() {
			p.clients[i].nonce++
		}
	}
}

// probe keeps the probes paying, since an idle protocol may need no checkpoint, and says what they wait for.
func (t *trial) probe() (missing string) {
	p := &t.probes
	for _, id := range t.correct {
		if t.statuses[id].Stable < p.checkpoint {
			missing = fmt.Sprintf("checkpoint %d is not stable at replica %d", p.checkpoint, id)
		}
	}
	needed := missing != ""
	for i := range p.clients {
		client := &p.clients[i]
		if client.nonce == 0 {
			missing = fmt.Sprintf("the correct client %s is not served", client.account)
		}
		if !client.waiting && (needed || client.nonce == 0) {
			client.waiting = true
			t.submit(payment(0, client.nonce, client.account, client.account))
		}
	}
	return missing
}

// unserved says what has yet to happen while the Byzantine replicas do their worst, or "".
func (t *trial) unserved() string {
	if !t.probes.done {
		if missing := t.probe(); missing != "" {
			return missing
		}
		t.probes.done = true
	}
	if pending := t.cluster.Pending(); pending > 0 {
		return fmt.Sprintf("clients wait for %d transactions", pending)
	}
	if t.wiped != nobody && t.statuses[t.wiped].Rejoining {
		return fmt.Sprintf("replica %d has not rejoined", t.wiped)
	}
	if len(t.views.apart) > 0 {
		return "the replicas are in different views"
	}
	return t.unbalanced(t.books.accounts)
}

// unfinished says what has yet to happen before the replicas are at rest, or "".
func (t *trial) unfinished() string {
	for _, id := range t.books.awaited {
		if t.books.outcomes[id] == ledger.Pending {
			return fmt.Sprintf("transaction %x is lost: it was taken in and never settled", id[:8])
		}
	}
	for _, id := range t.correct {
		if s := t.statuses[id]; s.Owed > 0 || s.Transferring || s.Waiting > 0 && !t.censoring || s.Unordered > 0 && !t.replaying {
			return fmt.Sprintf("replica %d has work left", id)
		}
	}
	return t.unbalanced(slices.Concat(t.books.accounts, t.purses))
}
