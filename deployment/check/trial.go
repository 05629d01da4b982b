package check

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// A trial's phases are measured in view-change timeouts.
const (
	stormTimeouts    = 6
	calmLoadTimeouts = 1
	// patienceTimeouts leaves room for timeouts that have doubled several times.
	patienceTimeouts = 150
)

const (
	maxFindings = 8
	// maxMessages is far more than a trial needs. It ends one in which replicas excite each other without end.
	maxMessages = 20_000_000
)

// trial is the run of one seed.
type trial struct {
	dice
	protocol orderer.Protocol
	report   Report

	config  config.Run
	cluster *sim.Cluster
	timeout time.Duration
	// healAt is when the network, and every correct replica, is well again.
	healAt time.Duration
	// correct lists the replicas that must converge.
	correct []int
	// replaying and censoring say that a replica does so for good. Then some block always waits for the global
	// log, or a hostile client's transaction may wait at too few replicas to depose the censor.
	replaying, censoring bool

	weather weather
	votes   voteBook
	books   books
}

func newTrial(search Search, seed uint64) *trial {
	return &trial{
		dice:     dice{rand.New(rand.NewPCG(seed, 1))},
		protocol: search.Protocol,
		report:   Report{Protocol: search.Protocol.Name, Seed: seed, Fault: search.Fault},
	}
}

func (t *trial) note(format string, args ...any) {
	t.report.Scenario = append(t.report.Scenario, fmt.Sprintf(format, args...))
}

func (t *trial) find(format string, args ...any) {
	if len(t.report.Findings) < maxFindings {
		t.report.Findings = append(t.report.Findings, fmt.Sprintf(format, args...))
	}
}

func (t *trial) run(log zerolog.Logger) {
	t.pickConfig()
	var err error
	if t.cluster, err = sim.New(t.config); err != nil {
		t.find("the scenario cannot run: %v", err)
		return
	}
	c := t.cluster
	c.SetLog(log)
	c.SetSyncTime(oneOf(t.dice, 100*time.Microsecond, 2*time.Millisecond, 15*time.Millisecond))
	t.pickByzantine()
	t.pickWeather()
	t.startTraders()
	t.startHostileClients()
	t.openBooks()
	c.SetFilter(func(p sim.Packet) sim.Fate {
		if c.Honest(p.From) {
			if contradiction := t.votes.enter(p); contradiction != "" {
				t.find("at %v, replica %d %s", p.At, p.From, contradiction)
			}
		}
		return t.weather.fate(p)
	})

	t.converge()
	t.report.Simulated, t.report.Settled = c.Now(), len(t.books.outcomes)
	t.audit()
}

// converge runs until nothing is left to do, and then checks the books.
func (t *trial) converge() {
	c := t.cluster
	limit := t.config.Duration + patienceTimeouts*t.timeout
	unfinished := "the load has not ended"
	for c.Now() < limit && unfinished != "" {
		c.RunUntil(c.Now() + t.timeout/4)
		if c.Traffic().Messages > maxMessages {
			t.find("the replicas sent more than %d messages in %v", maxMessages, c.Now())
		}
		if c.Err() != nil || !t.report.Passed() {
			return
		}
		if c.Now() > t.config.Duration {
			unfinished = t.unfinished()
		}
	}
	if unfinished != "" {
		t.find("no convergence %v after the network healed: %s%s", c.Now()-t.healAt, unfinished, t.statuses())
		return
	}
	if t.replaying || t.censoring {
		c.RunUntil(c.Now() + 4*t.timeout)
	}
	t.closeBooks()
}

// audit adds, before the trial's own findings, those of the audit that every run gets.
func (t *trial) audit() {
	converged := t.report.Passed()
	result, err := t.cluster.Finish()
	if err != nil {
		t.find("%v", err)
		return
	}
	if result.Verdict == analysis.Diverged {
		t.report.Findings = slices.Concat(result.Findings, t.report.Findings)
	}
	if final := result.Final; converged && (final.Open > 0 || final.Escrowed || !final.Converged) {
		t.find("the final states are not settled and equal: %+v", final)
	}
}

func (t *trial) statuses() string {
	var text strings.Builder
	for _, id := range t.correct {
		s := t.cluster.Replica(id).Status()
		fmt.Fprintf(&text, "\n  replica %d: checkpoint %d, %d waiting, %d unordered, %d owed, transferring %v; lanes (epoch.view/leader@height)",
			id, s.Stable, s.Waiting, s.Unordered, s.Owed, s.Transferring)
		for _, l := range s.Lanes {
			fmt.Fprintf(&text, " %d.%d/%d@%d", l.Epoch, l.View, l.Leader, l.Height)
		}
	}
	return text.String()
}

// dice makes a trial's random choices.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

// between returns a whole number of milliseconds, unless the range is narrower than one.
func (d dice) between(least, most time.Duration) time.Duration {
	return max(least, (least + time.Duration(d.Int64N(int64(most-least)+1))).Truncate(time.Millisecond))
}

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }
