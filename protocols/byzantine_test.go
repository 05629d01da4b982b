package protocols_test

import (
	"encoding/binary"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

var kinds atomic.Int64

// corrupt gives some replicas a behaviour from the start.
func (s *scenario) corrupt(build func(id int, env replica.Env) fault.Behaviour, ids ...int) {
	kind := fmt.Sprint("scripted-", kinds.Add(1))
	fault.Register(kind, build)
	for _, id := range ids {
		s.Inject(id, fault.Fault{Kind: kind})
	}
}

// configure changes one replica's own config, as its faulty operator could.
func (s *scenario) configure(id int, change func(*replica.Config)) {
	s.Configure(func(replicaID int, c *replica.Config) {
		if replicaID == id {
			change(c)
		}
	})
}

// keyOf signs for a replica, once it has started.
func (s *scenario) keyOf(id int) func(crypto.Digest) crypto.Signature {
	var keys crypto.Keyring
	s.configure(id, func(c *replica.Config) { keys = c.Keys })
	return func(statement crypto.Digest) crypto.Signature { return keys.Sign(statement) }
}

// account is the number-th unfunded account of an instance, in a cluster of four.
func account(instance int, number uint64) ledger.Address {
	address := ledger.Address{0xee, 19: byte(instance)}
	binary.BigEndian.PutUint64(address[1:], number)
	return address
}

// junk moves nothing, and has a leg in each of some instances.
func (s *scenario) junk(nonce uint64, instances ...int) *ledger.Tx {
	var draft ledger.Draft
	for _, instance := range instances {
		draft.Debits = append(draft.Debits, ledger.Debit{Account: account(instance, 0), Nonce: nonce})
	}
	return s.Sign(draft)
}

// laneOf is the lane that a message of agreement or of a view change belongs to, or -1.
func laneOf(m message.Message) int {
	switch m := m.(type) {
	case *message.Proposal:
		return m.Block.Instance.Lane
	case *message.Block:
		return m.Instance.Lane
	case *message.Vote:
		return m.Instance.Lane
	case *message.Cert:
		return m.Instance.Lane
	case *message.Complaint:
		return m.Instance.Lane
	case *message.ComplaintCert:
		return m.Instance.Lane
	case *message.RollCall:
		return m.Instance.Lane
	case *message.ViewChange:
		return m.Instance.Lane
	case *message.NewView:
		return m.Instance.Lane
	}
	return -1
}

func forEveryProtocol(t *testing.T, test func(t *testing.T, protocol string)) {
	t.Parallel()
	for _, protocol := range orderer.Names() {
		t.Run(protocol, func(t *testing.T) { test(t, protocol) })
	}
}
