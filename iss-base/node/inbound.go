package node

import (
	"context"
	"errors"
	"runtime"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/transport"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/node/internal/fair"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

var (
	errReplicaSignature = errors.New("a replica's signature is bad")
	errClientSignature  = errors.New("a transaction's signature is bad")
)

// letter is a peer's message on its way through the checks.
type letter struct {
	from    int
	message message.Message
	size    int
}

// inbound checks peers' messages off the protocol thread. Votes and blocks have their own queues and workers.
type inbound struct {
	node   *Node
	keys   crypto.Keyring
	queues [2]*fair.Queue[letter] // by transport.Class
	peers  [][2]fair.Source[letter]
}

func newInbound(n *Node, keys crypto.Keyring) *inbound {
	in := &inbound{node: n, keys: keys, peers: make([][2]fair.Source[letter], len(n.config.Cluster.Replicas))}
	in.queues[transport.Votes] = fair.NewQueue[letter](waitingVoteBytes)
	in.queues[transport.Blocks] = fair.NewQueue[letter](waitingBlockBytes)
	return in
}

func (in *inbound) deliver(from int, class transport.Class, m message.Message, size int) {
	in.queues[class].Push(&in.peers[from][class], letter{from, m, size}, size+letterOverhead)
}

func (in *inbound) run(ctx context.Context) {
	var workers sync.WaitGroup
	start := func(class transport.Class, count, budget int) {
		for range count {
			workers.Go(func() { in.queues[class].Serve(budget, in.newChecker(class).handle) })
		}
	}
	start(transport.Votes, max(1, runtime.GOMAXPROCS(0)/2), voteBatchBytes)
	// With one worker more than cores, one peer's costly block does not hold up the others'.
	start(transport.Blocks, cap(in.node.verifier.cores)+1, blockBatchBytes)
	<-ctx.Done()
	for _, queue := range in.queues {
		queue.Close()
	}
	workers.Wait()
}

// batchChecker runs a message.Checker over many messages, and verifies all their signatures together.
// To that Checker it poses as a keyring and a verifier that accept everything, and notes what was asked.
type batchChecker struct {
	crypto.Keyring
	node    *Node
	class   transport.Class
	checker message.Checker

	signed []crypto.Signed
	txs    []*ledger.Tx
	notes  []note
}

// note is one message's verdict, and where its signatures end in signed and txs.
type note struct {
	signed, txs int
	err         error
}

func (in *inbound) newChecker(class transport.Class) *batchChecker {
	b := &batchChecker{Keyring: in.keys, node: in.node, class: class}
	s := in.node.config.Cluster.Settings
	b.checker = message.Checker{Settings: s, Lanes: in.node.protocol.Lanes(s), Keys: b, Txs: b}
	return b
}

func (b *batchChecker) Verify(signatures []crypto.Signed) bool {
	b.signed = append(b.signed, signatures...)
	return true
}

func (b *batchChecker) VerifyTxs(txs []*ledger.Tx) []int {
	b.txs = append(b.txs, txs...)
	return nil
}

func (b *batchChecker) handle(letters []letter) {
	b.check(letters)
	for i, l := range letters {
		if err := b.notes[i].err; err != nil {
			b.node.peers.Reject(l.from, b.class, l.size, err)
		}
	}
	b.node.thread.do(func(m replica.Machine) {
		for i, l := range letters {
			if b.notes[i].err == nil {
				m.Receive(l.from, l.message)
			}
		}
	})
}

// check leaves a note for each letter.
func (b *batchChecker) check(letters []letter) {
	b.signed, b.txs, b.notes = b.signed[:0], b.txs[:0], b.notes[:0]
	for _, l := range letters {
		err := b.checker.Check(l.from, l.message)
		b.notes = append(b.notes, note{signed: len(b.signed), txs: len(b.txs), err: err})
	}
	if len(b.signed) > 0 && !b.Keyring.Verify(b.signed) {
		start := 0
		for i := range b.notes {
			if !b.Keyring.Verify(b.signed[start:b.notes[i].signed]) {
				b.notes[i].err = errReplicaSignature
			}
			start = b.notes[i].signed
		}
	}
	owner := 0
	for _, bad := range b.node.verifier.VerifyTxs(b.txs) {
		for bad >= b.notes[owner].txs {
			owner++
		}
		b.notes[owner].err = errClientSignature
	}
	clear(b.txs)
}
