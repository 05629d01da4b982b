package node

import (
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/internal/transport"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
)

// env is the node as its replica sees it.
type env struct {
	thread   *thread
	peers    *transport.Transport
	audience *audience
}

func (e *env) Now() time.Duration { return e.thread.now() }

func (e *env) After(delay time.Duration, expired func()) {
	time.AfterFunc(delay, func() { e.thread.do(func(replica.Machine) { expired() }) })
}

// Work gives each task a goroutine. An executor has at most a task an instance out at once.
func (e *env) Work(task execution.Task, done func()) {
	if task.Cost() == (execution.Cost{}) { // an empty block is not worth a wake-up
		e.thread.chores = append(e.thread.chores, task.Run, done)
		return
	}
	go func() {
		task.Run()
		e.thread.do(func(replica.Machine) { done() })
	}()
}

func (e *env) Send(to int, m message.Message) { e.thread.whenDurable(func() { e.peers.Send(to, m) }) }

func (e *env) Broadcast(m message.Message) { e.thread.whenDurable(func() { e.peers.Broadcast(m) }) }

// SendRaw lets a fault put any bytes on the wire, as one message.
func (e *env) SendRaw(to int, frame []byte) { e.peers.SendRaw(to, frame) }

func (e *env) Reply(receipts []ledger.Receipt) {
	if e.thread.store != nil {
		receipts = slices.Clone(receipts) // they may be held beyond this call
	}
	e.thread.whenDurable(func() { e.audience.publish(receipts) })
}

func (e *env) Route(leaders []int) { e.audience.route(leaders) }

func (e *env) Store(key message.Key, m message.Message) {
	if e.thread.store != nil {
		e.thread.store.Put(key, m)
	}
}

func (e *env) Erase(key message.Key) {
	if e.thread.store != nil {
		e.thread.store.Erase(key)
	}
}
