// Package pbft is one pipelined PBFT instance, without I/O.
//
// It departs from the textbook in three ways. Every vote is signed, so a commit certificate alone proves a
// block to a replica that missed it. A replica prepares only within the pipeline's depth of what it has
// delivered, so a view change concerns a fixed number of slots and needs no checkpoint. And a replica stops
// voting only on a quorum's signed complaints, so one that times out alone is not lost to the view.
package pbft

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// horizon is how many undelivered slots an instance keeps messages for. Later ones are fetched in their time.
const horizon = 256

// Host is the replica around an instance. Nothing that is sent may leave before an earlier Store is durable.
type Host interface {
	Now() time.Duration
	// Wake asks for a call of FetchMissing at a given time.
	Wake(lane int, at time.Duration)
	Send(to int, m message.Message)
	Broadcast(m message.Message)
	Store(key message.Key, m message.Message)
	Erase(key message.Key)
	Sign(statement crypto.Digest) crypto.Signature
	// Silent reports whether a replica has sent nothing for a timeout.
	Silent(replica int) bool
	// Abstains reports whether this replica may have forgotten votes that still matter in a lane. It then follows
	// the lane and its complaints, but neither proposes, votes nor testifies.
	Abstains(lane int) bool

	// Judge decides whether to vote for a proposal.
	Judge(slot orderer.Slot, p *message.Proposal) orderer.Verdict
	// Accepted tells of a proposal that got this replica's vote.
	Accepted(*message.Block)
	// Certified tells of each certificate that the instance forms or loads.
	Certified(*message.Cert)
	// ViewChanging and ViewEntered tell of the two ends of a view change.
	ViewChanging(*Instance)
	ViewEntered(*Instance)
}

// Config is the same for all instances of a replica.
type Config struct {
	Me, Replicas, Faults, Quorum int
	Depth                        uint64
	Timeout                      time.Duration
	// Life differs at each start of the replica.
	Life uint64
}

// Grace is how long a message may be late before a replica acts as though it were lost.
func (c *Config) Grace() time.Duration { return c.Timeout / 8 }

// Retry is the gap between repeats of a message that may have been lost.
func (c *Config) Retry() time.Duration { return c.Timeout / 4 }

// Instance is one replica's state in one instance. It outlives its last block, as an archive for peers.
type Instance struct {
	orderer.Instance
	config *Config
	host   Host
	// running is true from Open until the last block.
	running bool

	slots map[uint64]*slot
	// recent is the slot used last. Votes come in long runs for one slot, and this spares them the map.
	recent   *slot
	recentSN uint64
	// kept is the lowest slot not pruned.
	kept uint64
	// delivered is the next slot to deliver, and accepted the next to vote in.
	delivered, accepted cursor
	// certified is one above the highest slot with a certificate.
	certified uint64
	// deferred says that the proposal at the accepted cursor waits for something outside the instance.
	deferred  bool
	heldBytes int

	views
	sources *Sources
	// inTheDark says that the last body had to be fetched, so the next is not worth waiting for.
	inTheDark bool
}

// cursor is a slot, with the rank of the block before it.
type cursor struct{ sn, previousRank uint64 }

func (c *cursor) pass(declaredRank uint64) {
	c.sn++
	c.previousRank = max(declaredRank, c.previousRank+1)
}

// Effect is what came of a message.
type Effect uint8

// The effects.
const (
	// None means that the host has nothing to do.
	None Effect = iota
	// Progress means that there may be a block to deliver, fetch or propose.
	Progress
	// Early means that the message is for a later view, and should be offered again then.
	Early
)

// New makes an instance that does nothing until Open.
func New(id message.InstanceID, config *Config, sources *Sources, host Host) *Instance {
	return &Instance{Instance: orderer.Instance{ID: id}, config: config, sources: sources, host: host, slots: map[uint64]*slot{}}
}

// Open starts the instance, or takes it up again after Rewind.
func (in *Instance) Open(description orderer.Instance) {
	in.Instance = description
	in.running = true
	in.beginRollCall()
	in.progressAt = in.host.Now()
	in.returnAt = max(in.returnAt, in.progressAt+in.config.Timeout)
}

// End stops all voting and delivery.
func (in *Instance) End() {
	in.running, in.deferred = false, false
	in.complaints, in.testimonies = nil, nil
}

// Running reports whether the instance is open and has not ended.
func (in *Instance) Running() bool { return in.running }

// Deferred reports whether a proposal waits for Advance.
func (in *Instance) Deferred() bool { return in.deferred }

// Head is the next slot to deliver.
func (in *Instance) Head() orderer.Slot { return in.slotAt(in.delivered) }

// Next is the next slot to propose or vote in.
func (in *Instance) Next() orderer.Slot { return in.slotAt(in.accepted) }

// InFlight counts the slots that are accepted but not delivered.
func (in *Instance) InFlight() int {
	return int(max(in.accepted.sn, in.delivered.sn) - in.delivered.sn)
}

// Rounds is one above the highest slot that this replica knows to be prepared.
func (in *Instance) Rounds() uint64 { return max(in.certified, in.delivered.sn) }

func (in *Instance) slotAt(c cursor) orderer.Slot {
	return orderer.Slot{Instance: in.ID, SN: c.sn, PreviousRank: c.previousRank}
}

// Receive takes a checked message of this instance.
func (in *Instance) Receive(from int, m message.Message) Effect {
	if !in.running {
		return None
	}
	switch m := m.(type) {
	case *message.Vote:
		return in.onVote(from, m)
	case *message.Proposal:
		return in.onProposal(from, m)
	case *message.Cert:
		return in.onCert(m)
	case *message.Block:
		return in.onBlock(from, m)
	case *message.Complaint:
		return in.onComplaint(from, m)
	case *message.ComplaintCert:
		return in.onComplaintCert(m)
	case *message.RollCall:
		return in.onRollCall(from, m)
	case *message.ViewChange:
		return in.onViewChange(from, m)
	case *message.NewView:
		return in.onNewView(m)
	}
	return None
}

// undelivered returns a slot within the horizon, making it if need be, or nil.
func (in *Instance) undelivered(sn uint64) *slot {
	if sn < in.delivered.sn || sn >= in.delivered.sn+horizon || (in.Length > 0 && sn >= in.Length) {
		return nil
	}
	return in.slot(sn)
}

func (in *Instance) slot(sn uint64) *slot {
	if in.recent != nil && in.recentSN == sn {
		return in.recent
	}
	s := in.slots[sn]
	if s == nil {
		s = &slot{}
		in.slots[sn] = s
	}
	in.recent, in.recentSN = s, sn
	return s
}

func (in *Instance) key(kind message.RecordKind, sn, view uint64) message.Key {
	return message.Key{Kind: kind, Instance: in.ID, SN: sn, View: view}
}
