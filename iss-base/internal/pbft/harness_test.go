package pbft

import (
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/testkeys"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const (
	replicas = 4
	depth    = 3
	timeout  = time.Second
)

// network is four replicas of one instance. Replica 0 leads view 0, and replica 3 view 1.
type network struct {
	t           *testing.T
	now         time.Duration
	description orderer.Instance
	checker     message.Checker
	nodes       []*node
	inFlight    []packet
	drop        func(packet) bool
}

type packet struct {
	from, to int
	message  message.Message
}

type node struct {
	*Instance
	net  *network
	id   int
	life uint64
	disk map[message.Key]message.Message
	// log has a word for each delivered block.
	log  []string
	sent []message.Message
}

func newNetwork(t *testing.T, description orderer.Instance) *network {
	s := settings.Default()
	s.PipelineDepth = depth
	net := &network{t: t, description: description, checker: message.Checker{Settings: s, Lanes: 1, Keys: testkeys.Replica(0)}}
	for id := range replicas {
		net.nodes = append(net.nodes, &node{net: net, id: id, disk: map[message.Key]message.Message{}})
		net.nodes[id].restart()
	}
	return net
}

func (n *node) restart() {
	n.life++
	config := &Config{Me: n.id, Replicas: replicas, Faults: 1, Quorum: 3, Depth: depth, Timeout: timeout, Life: n.life}
	n.Instance = New(message.InstanceID{}, config, NewSources(config, 1), n)
	n.log = nil
	for _, m := range n.disk {
		n.Load(m)
	}
	n.Rewind(0, 0)
	n.Open(n.net.description)
	n.Resume()
	n.pump()
}

func (n *node) pump() {
	for n.Advance(); ; n.Advance() {
		decision, ok := n.Deliver()
		if !ok {
			return
		}
		kind := map[message.BlockKind]string{message.Nil: "nil", message.Close: "close"}[decision.Block.Kind]
		n.log = append(n.log, kind+string(decision.Block.Data))
	}
}

func block(sn uint64, word string) *message.Block {
	b := &message.Block{SN: sn, Data: []byte(word)}
	b.Digest = b.Hash()
	return b
}

func (n *node) propose(words ...string) {
	n.net.t.Helper()
	for _, word := range words {
		if !n.CanPropose() {
			n.net.t.Fatalf("replica %d cannot propose %q", n.id, word)
		}
		n.Propose(&message.Proposal{Block: block(n.Next().SN, word)})
	}
}

// forge is a proposal of view 0 that its leader signs without remembering it.
func forge(sn uint64, word string) *message.Proposal {
	p := &message.Proposal{Block: block(sn, word)}
	p.Signature = testkeys.Replica(0).Sign(p.Ballot().Statement())
	return p
}

func complaint(signer int, least, view uint64) *message.Complaint {
	m := &message.Complaint{Least: least, View: view}
	m.Signature = testkeys.Replica(signer).Sign(m.Statement())
	return m
}

func (n *node) Now() time.Duration                       { return n.net.now }
func (n *node) Store(key message.Key, m message.Message) { n.disk[key] = m }
func (n *node) Erase(key message.Key)                    { delete(n.disk, key) }
func (n *node) Sign(statement crypto.Digest) crypto.Signature {
	return testkeys.Replica(n.id).Sign(statement)
}
func (n *node) Abstains(int) bool                                     { return false }
func (n *node) Wake(int, time.Duration)                               {}
func (n *node) Silent(int) bool                                       { return false }
func (n *node) Judge(orderer.Slot, *message.Proposal) orderer.Verdict { return orderer.Accept }
func (n *node) Accepted(*message.Block)                               {}
func (n *node) Certified(*message.Cert)                               {}
func (n *node) ViewChanging(*Instance)                                {}
func (n *node) ViewEntered(*Instance)                                 {}

func (n *node) Send(to int, m message.Message) {
	if err := n.net.checker.Check(n.id, m); err != nil {
		n.net.t.Fatal(err)
	}
	n.sent = append(n.sent, m)
	n.net.inFlight = append(n.net.inFlight, packet{from: n.id, to: to, message: m})
}

func (n *node) Broadcast(m message.Message) {
	for to := range replicas {
		if to != n.id {
			n.Send(to, m)
		}
	}
}

// flush delivers messages, in the order sent, until there are none.
func (net *network) flush() {
	for ; len(net.inFlight) > 0; net.inFlight = net.inFlight[1:] {
		p := net.inFlight[0]
		to := net.nodes[p.to]
		if net.drop != nil && net.drop(p) {
			continue
		}
		if fetch, ok := p.message.(*message.Fetch); !ok {
			to.Receive(p.from, p.message)
			to.pump()
		} else if body := to.Answer(fetch); body != nil {
			to.Send(p.from, body)
		}
	}
}

// wait passes time, with ticks and catching up. The impatient replicas expect a block meanwhile.
func (net *network) wait(duration time.Duration, impatient ...int) {
	for end := net.now + duration; net.now < end; net.flush() {
		net.now += timeout / 10
		for _, n := range net.nodes {
			expected := false
			for _, id := range impatient {
				expected = expected || id == n.id
			}
			n.Tick(expected)
			n.FetchMissing()
			for _, peer := range net.nodes {
				if peer != n {
					n.Help(peer.Status(), false, func(m message.Message) bool { n.Send(peer.id, m); return true })
				}
			}
		}
	}
}

func isolating(id int) func(packet) bool {
	return func(p packet) bool { return p.from == id || p.to == id }
}

func isCommit(p packet) bool {
	vote, ok := p.message.(*message.Vote)
	return ok && vote.Phase == message.Commit
}
