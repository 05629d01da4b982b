package protocols_test

import (
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

const (
	timeout = 2 * time.Second
	// witness is the replica whose account of a scenario the tests read. No scenario harms it.
	witness = 1
)

// scenario is a simulated run of four replicas, each of which proposes ten blocks a second.
type scenario struct {
	*sim.Cluster
	trail.Discard
	t *testing.T

	delivered []delivery
	ordered   []trail.BlockID
	views     []view
}

type delivery struct {
	orderer.Delivery
	at time.Duration
}

type view struct {
	message.InstanceID
	leader int
	at     time.Duration
}

func newScenario(t *testing.T, protocol string, change func(*config.Run)) *scenario {
	t.Helper()
	t.Parallel()
	run := config.Default()
	run.Network, run.Rate, run.Workload.Accounts = config.LAN, 100, 100
	run.Warmup, run.Duration, run.Drain = time.Second, 20*time.Second, time.Minute
	run.Settings.Protocol, run.Settings.Options = protocol, map[string]string{}
	run.Settings.BlockRate, run.Settings.EpochLength, run.Settings.ViewChangeTimeout = 40, 8, timeout
	if change != nil {
		change(&run)
	}
	cluster, err := sim.New(run)
	if err != nil {
		t.Fatal(err)
	}
	s := &scenario{Cluster: cluster, t: t}
	cluster.Watch(func(id int) trail.Observer {
		if id == witness {
			return s
		}
		return nil
	})
	s.wrap(witness, func(inner orderer.Orderer, _ orderer.Host) orderer.Orderer { return listener{Orderer: inner, s: s} })
	return s
}

func (s *scenario) wrap(id int, wrapper func(orderer.Orderer, orderer.Host) orderer.Orderer) {
	s.configure(id, func(c *replica.Config) { c.WrapOrderer = wrapper })
}

// tamper makes a replica change each block that it has sealed.
func (s *scenario) tamper(id int, change func(orderer.Slot, *message.Block)) {
	s.Distrust(id)
	s.wrap(id, func(inner orderer.Orderer, _ orderer.Host) orderer.Orderer {
		return tamperer{Orderer: inner, change: change}
	})
}

type listener struct {
	orderer.Orderer
	s *scenario
}

func (l listener) Delivered(d orderer.Delivery) {
	l.s.delivered = append(l.s.delivered, delivery{Delivery: d, at: l.s.Now()})
	l.Orderer.Delivered(d)
}

type tamperer struct {
	orderer.Orderer
	change func(orderer.Slot, *message.Block)
}

func (o tamperer) Seal(slot orderer.Slot, block *message.Block) {
	o.Orderer.Seal(slot, block)
	o.change(slot, block)
}

func (s *scenario) Ordered(_ time.Duration, block trail.BlockID) {
	s.ordered = append(s.ordered, block)
}

func (s *scenario) ViewChanged(at time.Duration, epoch uint64, lane int, _ uint64, leader int) {
	s.views = append(s.views, view{InstanceID: message.InstanceID{Epoch: epoch, Lane: lane}, leader: leader, at: at})
}

func (s *scenario) crashAt(at time.Duration, id int) { s.At(at, func() { s.Crash(id) }) }

// pass finishes the run, which must pass its audit and confirm every transaction.
func (s *scenario) pass() *analysis.Result {
	s.t.Helper()
	result, err := s.Finish()
	if err != nil {
		s.t.Fatal(err)
	}
	if !result.OK() || result.Unconfirmed > 0 || result.Committed == 0 {
		s.t.Fatalf("%s, %d committed, %d unconfirmed: %v", result.Verdict, result.Committed, result.Unconfirmed, result.Findings)
	}
	return result
}

func (s *scenario) blocks(matches func(delivery) bool) []delivery {
	return slices.DeleteFunc(slices.Clone(s.delivered), func(d delivery) bool { return !matches(d) })
}

// lanes lists those that delivered a block that matches.
func (s *scenario) lanes(matches func(delivery) bool) []int {
	var lanes []int
	for _, d := range s.blocks(matches) {
		lanes = append(lanes, d.Instance.Lane)
	}
	slices.Sort(lanes)
	return slices.Compact(lanes)
}

func (s *scenario) leadersOf(epoch uint64) []int {
	return s.lanes(func(d delivery) bool { return d.Instance.Epoch == epoch })
}

func (s *scenario) firstClose() delivery {
	s.t.Helper()
	closes := s.blocks(isClose)
	if len(closes) == 0 {
		s.t.Fatal("no instance was closed")
	}
	return closes[0]
}

func (s *scenario) expectLanes(what string, got []int, want ...int) {
	s.t.Helper()
	if !slices.Equal(got, want) {
		s.t.Errorf("%s: %v, want %v", what, got, want)
	}
}

// pay sends a payment of the given amount between two accounts, and returns where its outcome will be.
func (s *scenario) pay(from, to ledger.Address, amount uint64) *ledger.Outcome {
	s.t.Helper()
	value, outcome := ledger.NewAmount(amount), new(ledger.Outcome)
	s.submit(ledger.Draft{
		Debits:  []ledger.Debit{{Account: from, Amount: value}},
		Credits: []ledger.Credit{{Account: to, Amount: value}},
	}, outcome)
	return outcome
}

// submit sends a transaction as a correct client does, which will set the outcome.
func (s *scenario) submit(draft ledger.Draft, outcome *ledger.Outcome) {
	s.t.Helper()
	tx, err := s.Submit(draft)
	if err != nil {
		s.t.Fatal(err)
	}
	s.OnAnswer(func(answered *ledger.Tx, got ledger.Outcome) {
		if answered.ID == tx.ID {
			*outcome = got
		}
	})
}

func isClose(d delivery) bool { return d.Kind == message.Close }

func inLane(lane int) func(delivery) bool {
	return func(d delivery) bool { return d.Instance.Lane == lane }
}

func option(key, value string) func(*config.Run) {
	return func(run *config.Run) { run.Settings.Options[key] = value }
}

func withStraggler(run *config.Run) { run.Settings.Stragglers = 1 }
