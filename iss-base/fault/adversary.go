package fault

import (
	"github.com/orthrus-bft/orthrus/iss-base/fault/internal/adversary"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// AdversaryAccounts lists the accounts that an Adversary signs for, at one replica of so many. Unless the
// genesis funds them, its transactions move no money.
func AdversaryAccounts(id, replicas int) []ledger.Address { return adversary.Accounts(id, replicas) }

func improvise(a *actor) {
	a.env = &encodingEnv{Env: a.env, cluster: a.cluster}
	player := adversary.New(adversary.Config{
		ID: a.id, Seed: a.fault.Seed, Settings: a.settings, Lanes: a.protocol.Lanes(a.settings), Cluster: a.cluster,
		Partition: a.protocol.Partition(a.settings, a.genesis), Keys: a.keys, Env: a.env, SignTx: a.signTx,
	})
	a.tailor, a.hear, a.burst, a.pace = player.Send, player.Receive, player.Tick, player.Turn
	a.seal = func(slot orderer.Slot, b *message.Block) { player.Propose(b, a.orderer.Turn(slot).Buckets) }
}
