package sim

import (
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/internal/tracker"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const (
	// sendPeriod is the least time between two of a client's batches.
	sendPeriod = time.Millisecond
	// tickPeriod is how often a client looks for transactions to send again.
	tickPeriod = tracker.DefaultBusyPause / 2
)

// client offers one zone's share of the load. Its own link and CPU are never the limit.
type client struct {
	cluster *Cluster
	zone    *zone
	stream  *workload.Stream
	tracker *tracker.Tracker[time.Duration] // the tag is the scheduled time
	// next is the position of its next transaction in the whole load.
	next int
	// outbox holds what the tracker has sent to each zone since the last flush.
	outbox         []*shipment
	longestBacklog time.Duration
}

func (c *Cluster) newClient(z *zone) *client {
	cl := &client{
		cluster: c, zone: z, next: z.index,
		stream:         c.workload.Stream(z.index, len(c.zones)),
		longestBacklog: c.settings.Period(c.settings.Replicas) + time.Second/2,
		outbox:         make([]*shipment, len(c.zones)),
	}
	// It stands for one real client beside each replica, so that its own bounds never cap a run.
	loaders := len(z.hosts)
	cl.tracker = tracker.New[time.Duration](tracker.Config{
		Replicas:   c.settings.Replicas,
		Partition:  c.protocol.Partition(c.settings, c.workload.Genesis()),
		Timeout:    c.settings.Timeout(),
		Limit:      max(1, loaders*tracker.DefaultLimit/c.run.SimBundle),
		ResendRate: max(1, loaders*tracker.DefaultResendRate/c.run.SimBundle),
	}, cl)
	return cl
}

// replyTag is the ReplyTo of the client's transactions. No client watches 0.
func (cl *client) replyTag() uint64 { return uint64(cl.zone.index) + 1 }

// due returns when the next transaction is scheduled, and false once the load has ended.
func (cl *client) due() (time.Duration, bool) {
	run := &cl.cluster.run
	if run.Rate <= 0 || cl.cluster.ended {
		return 0, false
	}
	at := float64(cl.next) * float64(run.SimBundle) / run.Rate * float64(time.Second)
	return time.Duration(at), at < float64(run.Duration)
}

// offerLoad sends all that is due, and comes back for more.
type offerLoad client

func (o *offerLoad) happen(now time.Duration, _ *process) {
	cl := (*client)(o)
	at, more := cl.due()
	for ; more && at <= now; at, more = cl.due() {
		draft := cl.stream.Next()
		draft.Payload, draft.ReplyTo = nil, cl.replyTag()
		cl.submit(now, at, cl.cluster.Sign(draft))
		cl.next += len(cl.cluster.zones)
	}
	cl.flush(now)
	if more {
		cl.cluster.queue.add(max(at, now+sendPeriod), nil, o)
	}
}

func (cl *client) submit(now, scheduled time.Duration, tx *ledger.Tx) {
	cl.cluster.submitted++
	if cl.tracker.Submit(now, tx, scheduled) != nil {
		cl.Done(tx, scheduled, ledger.Busy)
	}
}

// clientTick lets the tracker send again what has waited.
type clientTick client

func (t *clientTick) happen(now time.Duration, _ *process) {
	cl := (*client)(t)
	cl.tracker.Tick(now)
	cl.flush(now)
	cl.cluster.queue.add(now+tickPeriod, nil, t)
}

// Send implements tracker.Sink. A link that is further behind than one round of blocks explains pushes back, as TCP does.
func (cl *client) Send(replica int, tx *ledger.Tx) bool {
	c := cl.cluster
	if c.hosts[replica].in.slowDone-c.Now() > cl.longestBacklog {
		return false
	}
	for _, h := range c.hostsOf[replica] {
		s := &cl.outbox[h.zone.index]
		if *s == nil {
			*s = c.newShipment(h.zone)
		}
		(*s).add(h, tx)
	}
	return true
}

// Done implements tracker.Sink.
func (cl *client) Done(tx *ledger.Tx, scheduled time.Duration, outcome ledger.Outcome) {
	c := cl.cluster
	if outcome.Settled() {
		c.confirmed++
	}
	c.recorder.Sample(analysis.Sample{
		ID: tx.ID, Payment: tx.IsPayment(), Scheduled: scheduled, Answered: max(scheduled, c.Now()), Outcome: outcome,
	})
	for _, answered := range c.answerWatchers {
		answered(tx, outcome)
	}
}

func (cl *client) flush(now time.Duration) {
	for z, s := range cl.outbox {
		if s != nil {
			cl.cluster.queue.add(now+cl.zone.delays[z], nil, s)
			cl.outbox[z] = nil
		}
	}
}

// connect tells the tracker whether a replica can be reached. A new session begins with the replica's routes.
func (cl *client) connect(h *host) {
	if h.process == nil || h.cut {
		cl.tracker.Disconnected(h.id)
		return
	}
	cl.tracker.Connected(cl.cluster.Now(), h.id)
	cl.flush(cl.cluster.Now())
	cl.expectRoute(h.process)
}

func (cl *client) expectRoute(from *process) {
	if from.leaders != nil && !from.cut {
		a := cl.newAnswer(from.host)
		a.leaders = from.leaders
		cl.cluster.queue.add(from.clock+from.zone.delays[cl.zone.index], nil, a)
	}
}

// answer is what a replica sends a client at one time: routes or receipts.
type answer struct {
	client   *client
	from     int
	leaders  []int
	receipts []ledger.Receipt
}

func (cl *client) newAnswer(from *host) *answer {
	a := take(&cl.cluster.spareAnswers)
	*a = answer{client: cl, from: from.id, receipts: a.receipts[:0]}
	return a
}

func (a *answer) happen(now time.Duration, _ *process) {
	cl := a.client
	if a.leaders != nil {
		cl.tracker.Route(now, a.from, a.leaders)
	}
	cl.tracker.Receive(now, a.from, a.receipts...)
	cl.flush(now)
	cl.cluster.spareAnswers = append(cl.cluster.spareAnswers, a)
}

// receiptBytes is a receipt on the wire.
const receiptBytes = 36

// reply sends each client the receipts that carry its tag.
func (c *Cluster) reply(from *host, at time.Duration, receipts []ledger.Receipt) {
	if from.cut {
		return
	}
	for _, cl := range c.clients {
		var a *answer
		for i := range receipts {
			if receipts[i].ReplyTo == cl.replyTag() {
				if a == nil {
					a = cl.newAnswer(from)
				}
				a.receipts = append(a.receipts, receipts[i])
			}
		}
		if a != nil {
			bytes := frameBytes + len(a.receipts)*c.run.SimBundle*receiptBytes
			from.burden(at, costTransfer(bytes))
			c.queue.add(from.out.quick(at, c.wireTime(bytes))+from.zone.delays[cl.zone.index], nil, a)
		}
	}
}
