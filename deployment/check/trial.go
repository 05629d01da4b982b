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
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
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
	mood
	protocol orderer.Protocol
	report   Report

	config   config.Run
	settings settings.Settings // as the replicas have them
	cluster  *sim.Cluster
	timeout  time.Duration
	// healAt is when the network, and every correct replica, is well again.
	healAt time.Duration
	// correct lists the replicas that must converge.
	correct []int
	byzantine
	// wiped is the correct replica that loses its disk, or nobody.
	wiped     int
	converged bool
	// statuses holds each correct replica's as of the last step, or nil while it is down.
	statuses []*replica.Status

	weather weather
	votes   voteBook
	views   viewBook
	books   books
	gauges  gauges
	probes  probes
}

const nobody = -1

func newTrial(search Search, seed uint64) *trial {
	return &trial{
		dice:     dice{rand.New(rand.NewPCG(seed, 1))},
		protocol: search.Protocol,
		wiped:    nobody,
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
	t.pickMood()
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
	t.startFloods()
	t.fundProbes()
	t.limitAccounts()
	t.openBooks()
	t.openViewBook()
	t.openGauges()
	c.SetFilter(func(p sim.Packet) sim.Fate {
		if c.Honest(p.From) {
			if contradiction := t.votes.enter(p); contradiction != "" {
				t.find("at %v, replica %d %s", p.At, p.From, contradiction)
			}
		}
		return t.weather.fate(p)
	})

	t.converge()
	t.closeBooks()
	t.report.Simulated, t.report.Settled = c.Now(), len(t.books.outcomes)
	t.audit()
}

// converge runs until all that correct clients need has happened, in spite of the Byzantine replicas. Then those
// that make transactions of their own stop, so that the replicas can come to rest and the books be checked.
func (t *trial) converge() {
	for t.cluster.Now() <= t.config.Duration {
		if !t.step() {
			return
		}
	}
	if !t.await("no progress", t.unserved) {
		return
	}
	t.ceased = true
	if !t.await("no convergence", t.unfinished) {
		return
	}
	if t.replaying || t.censoring {
		t.cluster.RunUntil(t.cluster.Now() + 4*t.timeout)
	}
	t.converged = true
}

// await runs until nothing is missing, and reports whether that time came.
func (t *trial) await(failure string, missing func() string) bool {
	c := t.cluster
	limit := c.Now() + patienceTimeouts*t.timeout
	if t.settings.Stragglers > 0 {
		// The global log may have to wait until the straggler has made as many blocks as the others have by now.
		limit += settings.StragglerFactor * c.Now()
	}
	for {
		switch what := missing(); {
		case what == "":
			return true
		case t.mayStall():
			return false
		case c.Now() >= limit:
			t.find("%s %v after the network healed: %s%s", failure, c.Now()-t.healAt, what, t.describeStatuses())
			return false
		}
		if !t.step() {
			return false
		}
	}
}

// step runs for a moment, checks what must always hold, and reports whether all is well.
func (t *trial) step() bool {
	c := t.cluster
	c.RunUntil(c.Now() + t.timeout/4)
	if c.Traffic().Messages > maxMessages {
		t.find("the replicas sent more than %d messages in %v", maxMessages, c.Now())
	}
	t.statuses = make([]*replica.Status, t.settings.Replicas)
	for _, id := range t.correct {
		if r := c.Replica(id); r != nil {
			t.statuses[id] = new(r.Status())
			t.checkBounds(id, t.statuses[id])
		}
	}
	t.checkStranded()
	return c.Err() == nil && t.report.Passed()
}

// audit adds, before the trial's own findings, those of the audit that every run gets.
func (t *trial) audit() {
	result, err := t.cluster.Finish()
	if err != nil {
		t.find("%v", err)
		return
	}
	if result.Verdict == analysis.Diverged {
		t.report.Findings = slices.Concat(result.Findings, t.report.Findings)
	}
	if final := result.Final; t.converged && (final.Open > 0 || final.Escrowed || !final.Converged) {
		t.find("the final states are not settled and equal: %+v", final)
	}
}

func (t *trial) describeStatuses() string {
	var text strings.Builder
	for _, id := range t.correct {
		s := t.statuses[id]
		fmt.Fprintf(&text, "\n  replica %d: checkpoint %d, %d waiting, %d unordered, %d owed, transferring %v, rejoining %v; lanes (epoch.view>target/leader@height)",
			id, s.Stable, s.Waiting, s.Unordered, s.Owed, s.Transferring, s.Rejoining)
		for _, l := range s.Lanes {
			fmt.Fprintf(&text, " %d.%d>%d/%d@%d", l.Epoch, l.View, l.Target, l.Leader, l.Height)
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
