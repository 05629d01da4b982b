package fault

import (
	"github.com/orthrus-bft/orthrus/iss-base/fault/internal/adversary"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// encodingEnv sends transactions as a peer would decode them. The simulator hands messages over as they are,
// so a fault could otherwise send what no link can carry, such as a transaction whose bytes belie its fields.
type encodingEnv struct {
	replica.Env
	cluster ledger.ClusterID
	// sent is the last message with transactions, and decoded what came of it. Most go to several peers in a row.
	sent, decoded message.Message
}

func (e *encodingEnv) Send(to int, m message.Message) {
	if m = e.asDecoded(m); m != nil {
		e.Env.Send(to, m)
	}
}

func (e *encodingEnv) Broadcast(m message.Message) {
	if m = e.asDecoded(m); m != nil {
		e.Env.Broadcast(m)
	}
}

func (e *encodingEnv) asDecoded(m message.Message) message.Message {
	if len(adversary.TxsOf(m)) == 0 {
		return m
	}
	if m != e.sent {
		e.sent = m
		e.decoded, _ = wire.Decode(e.cluster, wire.Append(nil, m)) // nil, and so lost, if it does not decode
	}
	return e.decoded
}
