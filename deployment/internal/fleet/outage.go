package fleet

import (
	"cmp"
	"slices"
	"time"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
)

const (
	// exitPause is how long a restart is put off while the killed process still holds its store and ports.
	exitPause = 20 * time.Millisecond
	// tolerableLag is how much later than planned the load may start without a word.
	tolerableLag = 250 * time.Millisecond
)

// outage kills a replica's process, or starts it again.
type outage struct {
	at      time.Duration
	replica int
	over    bool
}

// planOutages lists the faults that end a process. The agents play the other kinds.
func (f *fleet) planOutages() {
	wrapped := false
	for id := range f.plan.Replicas {
		for _, c := range control.Faults(f.job.Run, id, f.begin) {
			switch c.Kind {
			case fault.Crash:
				f.schedule(outage{at: c.At, replica: id})
			case fault.Restart:
				f.schedule(outage{at: c.At, replica: id})
				f.schedule(outage{at: c.At + c.For, replica: id, over: true})
			default:
				wrapped = true
			}
		}
	}
	if lag := f.begin - f.planned; wrapped && lag > tolerableLag {
		f.job.Log.Warn().Msgf("connecting was slow, so faults other than crash and restart begin %v early", lag.Round(time.Millisecond))
	}
}

func (f *fleet) schedule(o outage) {
	f.outages = append(f.outages, o)
	slices.SortStableFunc(f.outages, func(a, b outage) int { return cmp.Compare(a.at, b.at) })
}

func (f *fleet) nextOutage() <-chan time.Time {
	if len(f.outages) == 0 {
		return nil
	}
	return time.After(f.outages[0].at - f.now())
}

func (f *fleet) applyOutage() {
	o := f.outages[0]
	f.outages = f.outages[1:]
	lives := f.livesOf(o.replica)
	switch last := lives[len(lives)-1]; {
	case !o.over:
		last.crash()
	case !last.killed: // two outages overlapped, and the other has ended
	case !last.exited:
		o.at = f.now() + exitPause
		f.schedule(o)
	default:
		m := f.newReplica(o.replica, len(lives), lives[0].ports)
		f.launch(m)
		f.join(m)
		m.order(control.Command{Begin: &f.begin})
	}
}

// livesOf lists the processes that a replica has had, oldest first.
func (f *fleet) livesOf(id int) (lives []*member) {
	for _, m := range f.members {
		if m.isReplica() && m.id() == id {
			lives = append(lives, m)
		}
	}
	return lives
}
