package fault

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// actor plays one fault at one replica.
type actor struct {
	tricks
	fault    Fault
	id       int
	settings settings.Settings
	protocol orderer.Protocol
	cluster  ledger.ClusterID
	genesis  *ledger.Genesis
	keys     crypto.Keyring
	// env is the way to the wire, past this actor's own tricks.
	env replica.Env
	// raw and txSigner are nil unless the driver's Env is one.
	raw      RawSender
	txSigner TxSigner
	// host and orderer are the correct ones. They are nil until the replica starts.
	host    orderer.Host
	orderer orderer.Orderer
}

// tricks are the ways in which a kind departs from the protocol while it is active. Each may be unset.
type tricks struct {
	// isolated stops all traffic, clients' too.
	isolated bool
	// withhold keeps a message from every peer.
	withhold func(message.Message) bool
	// tailor returns what one peer gets in place of a message, or nil for nothing.
	tailor func(to int, m message.Message) message.Message
	// hear returns what the replica gets in place of a peer's message, or nil for nothing.
	hear func(from int, m message.Message) message.Message
	// shun hides a transaction from the replica's buckets.
	shun func(*ledger.Tx) bool
	// seal changes a block before it is hashed and proposed.
	seal func(orderer.Slot, *message.Block)
	// pace changes the turn of a slot that the replica leads.
	pace func(orderer.Slot, orderer.Turn) orderer.Turn
	// remember sees each delivered block, even while the fault is not active.
	remember func(*message.Block)
	// burst is called every burstPeriod.
	burst       func()
	lowestRanks bool
}

const burstPeriod = 50 * time.Millisecond

func (a *actor) active() bool { return a.fault.activeAt(a.env.Now()) }

func (a *actor) cutOff() bool { return a.isolated && a.active() }

// leads may be asked about a lane that does not exist, by another fault's garbage.
func (a *actor) leads(instance message.InstanceID) bool {
	return instance.Lane < a.protocol.Lanes(a.settings) && a.host != nil && a.host.Leader(instance.Lane) == a.id
}

// distance counts the peers from 0, upwards from this replica and around.
func (a *actor) distance(peer int) int {
	return (peer - a.id - 1 + a.settings.Replicas) % a.settings.Replicas
}

func (a *actor) vote(ballot message.Ballot) *message.Vote {
	return &message.Vote{Ballot: ballot, Signature: a.keys.Sign(ballot.Statement())}
}

// unshunned returns the transactions that the replica may see. It does not change txs.
func (a *actor) unshunned(txs []*ledger.Tx) []*ledger.Tx {
	switch {
	case a.cutOff():
		return nil
	case a.shun == nil || !a.active():
		return txs
	}
	return slices.DeleteFunc(slices.Clone(txs), a.shun)
}

func (a *actor) keepBursting() {
	if a.active() {
		a.burst()
	}
	a.env.After(burstPeriod, a.keepBursting)
}
