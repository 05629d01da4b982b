package replica

import (
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/bucket"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/internal/checkpoint"
	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
	"github.com/orthrus-bft/orthrus/iss-base/internal/statetransfer"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/rank"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

const (
	ticksPerTimeout = 20
	longestTick     = 250 * time.Millisecond
)

// Replica is a correct Machine. It is not safe for concurrent use.
type Replica struct {
	config   Config
	settings settings.Settings
	protocol orderer.Protocol
	env      Env
	log      zerolog.Logger
	observer trail.Observer
	pbft     pbft.Config
	rule     rank.Rule
	stopped  bool

	orderer orderer.Orderer
	lanes   []*lane
	highest rank.Highest
	agenda  agenda

	partition bucket.Partition
	pool      *bucket.Pool
	funds     funds
	// routes holds each bucket's lane, or -1, and leaders what clients were last told.
	routes, leaders []int
	// led lists the lanes that this replica leads.
	led []*lane
	// allowed is scratch space with a flag for each bucket.
	allowed []bool
	watches []bucketWatch

	census                                execution.Census
	owedLimit, accountLimit, accountQuota int
	openCharges                           map[ledger.TxID]openCharge
	// releaseAt is the earliest time to go through the held entries again.
	releaseAt time.Duration
	// debtors is scratch space.
	debtors []int

	executor  execution.Executor
	executing map[*execution.Block]*execute
	// generation counts the starting points that the replica has had.
	generation int
	tasksOut   int
	// unordered counts the delivered blocks with transactions that the global log has yet to execute.
	unordered int
	whenIdle  func()

	checkpoints *checkpoint.Tracker
	// marked is the last checkpoint that the orderer reached, and unsealed those that await the executor.
	marked   uint64
	unsealed map[uint64]checkpoint.State
	votedAt  time.Duration

	peers    []peer
	sources  *pbft.Sources
	sync     syncing
	lag      lag
	download statetransfer.Download
	server   statetransfer.Server
	rejoin   rejoin

	tickedAt             time.Duration
	settled, viewChanges uint64
}

var _ Machine = (*Replica)(nil)

// New makes a replica. It does nothing until Start.
func New(config Config, env Env) (*Replica, error) {
	protocol, s, err := orderer.Resolve(config.Settings)
	switch {
	case err != nil:
		return nil, err
	case config.ID < 0 || config.ID >= s.Replicas:
		return nil, fmt.Errorf("there is no replica %d in a cluster of %d", config.ID, s.Replicas)
	case config.Genesis == nil || config.Keys == nil:
		return nil, errors.New("a replica needs a genesis and keys")
	}
	r := &Replica{
		config: config, settings: s, protocol: protocol, env: env, log: config.Log, observer: config.Observer,
		pbft: pbft.Config{
			Me: config.ID, Replicas: s.Replicas, Faults: s.Faults(), Quorum: s.Quorum(),
			Depth: uint64(s.PipelineDepth), Timeout: s.Timeout(), Life: config.Nonce,
		},
		rule:        rank.Rule{Quorum: s.Quorum(), Depth: uint64(s.PipelineDepth)},
		partition:   protocol.Partition(s, config.Genesis),
		checkpoints: checkpoint.NewTracker(s.Replicas, s.Quorum()),
		census:      noCensus{},
		peers:       make([]peer, s.Replicas),
		download:    statetransfer.Download{Me: config.ID, Replicas: s.Replicas, Faults: s.Faults(), Patience: s.Timeout() / 2, Send: env.Send},
	}
	if r.observer == nil {
		r.observer = trail.Discard{}
	}
	buckets := r.partition.Buckets
	r.pool = bucket.NewPool(r.partition, poolLimits(s, buckets))
	r.routes, r.allowed = make([]int, buckets), make([]bool, buckets)
	lines := 1
	if r.partition.Scheme == bucket.ByEveryPayer {
		lines = int(bucket.Lines)
	}
	for range buckets {
		r.watches = append(r.watches, bucketWatch{lines: make([]watch, lines)})
	}
	for number := range protocol.Lanes(s) {
		r.lanes = append(r.lanes, newLane(number))
	}
	r.owedLimit, r.accountLimit = owedLimit(s), s.AccountLimit(config.Genesis.Size())
	r.accountQuota = accountQuota(r.accountLimit, config.Genesis.Size(), len(r.lanes))
	return r, nil
}

// Stop implements Machine.
func (r *Replica) Stop(stopped func()) {
	r.stopped = true
	r.whenIdle = func() {
		if r.executor != nil {
			r.observer.Stopped(r.env.Now(), r.executor.Totals())
		}
		stopped()
	}
	r.finishStopping()
}

func (r *Replica) finishStopping() {
	if done := r.whenIdle; done != nil && r.tasksOut == 0 {
		r.whenIdle = nil
		done()
	}
}

// after runs an action on a timer, and then whatever follows from it.
func (r *Replica) after(delay time.Duration, action func()) {
	r.env.After(delay, func() {
		if !r.stopped {
			action()
			r.settle()
		}
	})
}

func (r *Replica) tickPeriod() time.Duration {
	return max(time.Millisecond, min(longestTick, r.pbft.Timeout/ticksPerTimeout))
}

// tick drives everything that waits for time rather than for a message.
func (r *Replica) tick() {
	now := r.env.Now()
	r.tickedAt = now
	r.after(r.tickPeriod(), r.tick)

	r.orderer.Tick()
	for _, l := range r.lanes {
		if l.running() {
			r.tickLane(l)
		}
		r.prune(l, now)
	}
	r.pool.Release()
	r.watchBuckets(now)
	r.repeatCheckpointVote(now)
	r.tickSync(now)
	r.tickRejoin(now)
	r.agenda.orderChanged = true
}

func (r *Replica) tickLane(l *lane) {
	turn := r.turn(l, l.current.Head())
	expected := turn.Open
	if expected && turn.Optional && !turn.Urgent {
		// The time runs for one transaction, or a client could keep it running with a stream that never needs a block.
		oldest := r.pool.Oldest(turn.Buckets)
		if expected = oldest != nil; expected {
			l.current.Excuse(oldest.Arrived)
		}
	}
	l.current.Tick(expected)
	if l.current.Deferred() && l.current.Stalled() {
		// Faulty replicas may have shown what the proposal waits for to its leader alone, whose turn could come too late.
		r.sendStatus(l.current.CurrentLeader())
	}
	if r.settings.ReplaceStragglers {
		r.timeLeader(l)
	}
	if l.current.Rounds() > l.current.Head().SN {
		r.agenda.visit(l)
	}
}
