package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/local"
)

// history is all that the replicas of one run reported, in order.
type history []local.Usage

func (h *history) watch(u local.Usage) { *h = append(*h, u) }

const nobody = -1

// largestMB is the most memory that any replica but one had in a stretch of the run.
func (h history) largestMB(from, to time.Duration, except int) float64 {
	var largest uint64
	for _, u := range h {
		if u.At > from && u.At <= to && u.Replica != except {
			largest = max(largest, u.RSSBytes)
		}
	}
	return float64(largest) / 1e6
}

func (b *bench) takeMemory(ctx context.Context, protocol string) error {
	peak, err := b.peak(ctx, protocol)
	if err != nil {
		return err
	}
	r, third := b.at(protocol, peak), b.Base.Duration
	r.Duration = 3 * third
	var h history
	if _, err := b.execute(ctx, "memory", r, h.watch); err != nil {
		return err
	}
	add := b.report.adder(protocol)
	for i, part := range []string{"first", "second", "last"} {
		from := time.Duration(i) * third
		add(Figure{"memory_" + part + "_mb", fmt.Sprintf("memory at the peak, %s %v", part, third), "MB"}, h.largestMB(from, from+third, nobody))
	}
	return nil
}

func (b *bench) takeSoak(ctx context.Context, protocol string) error {
	peak, err := b.peak(ctx, protocol)
	if err != nil {
		return err
	}
	r := b.at(protocol, peak/2)
	r.Duration, r.Presign = b.Soak, false // the signatures of so long a load would fill the machine
	var h history
	result, err := b.execute(ctx, "soak", r, h.watch)
	if err != nil {
		return err
	}
	add := b.report.adder(protocol)
	add(Figure{"soak_tps", "soak at half the peak", "tx/s"}, result.ThroughputTPS)
	step := min(time.Minute, b.Soak/3)
	var byStep []float64
	for end := step; end <= b.Soak; end += step {
		byStep = append(byStep, h.largestMB(end-step, end, nobody))
		title := fmt.Sprintf("  memory up to %v", end.Round(time.Second))
		add(Figure{fmt.Sprintf("soak_%d_mb", len(byStep)), title, "MB"}, byStep[len(byStep)-1])
	}
	add(Figure{"soak_last_of_second", "  the last against the second", "%"}, 100*byStep[len(byStep)-1]/max(1, byStep[1]))
	return nil
}

func (b *bench) takePause(ctx context.Context, protocol string) error {
	peak, err := b.peak(ctx, protocol)
	if err != nil {
		return err
	}
	r := b.at(protocol, peak/2)
	p := &pause{replica: r.Settings.Replicas - 1, from: b.Base.Duration, length: b.Pause}
	r.Duration, r.Presign = p.from+p.length+3*b.Base.Duration, false
	// A stopped process cannot be told to stop.
	defer context.AfterFunc(ctx, p.resume)()
	defer p.resume()
	result, err := b.execute(ctx, "pause", r, p.watch)
	if err = errors.Join(err, p.err); err != nil {
		return err
	}
	half, end := p.from+p.length/2, p.from+p.length
	add := b.report.adder(protocol)
	add(Figure{"pause_tps", fmt.Sprintf("half the peak, one replica stopped for %v", p.length), "tx/s"}, result.ThroughputTPS)
	add(Figure{"pause_before_mb", "  the others' memory before", "MB"}, p.history.largestMB(0, p.from, p.replica))
	add(Figure{"pause_first_half_mb", "  in the first half", "MB"}, p.history.largestMB(p.from, half, p.replica))
	add(Figure{"pause_second_half_mb", "  in the second half", "MB"}, p.history.largestMB(half, end, p.replica))
	add(Figure{"pause_unconfirmed", "  left with no answer", "tx"}, float64(result.Unconfirmed))
	caughtUp, ok := p.history.caughtUp(p.replica, end, r.Duration)
	if !ok {
		return fmt.Errorf("replica %d did not catch up under load in the %v after its pause", p.replica, r.Duration-end)
	}
	add(Figure{"pause_catch_up_s", "  time to catch up", "s"}, (caughtUp - end).Seconds())
	return nil
}

// caughtUp finds when, in a stretch, a replica first had the checkpoint that the others had a second before.
func (h history) caughtUp(replica int, from, to time.Duration) (time.Duration, bool) {
	var theirs uint64
	older := 0
	for _, u := range h {
		for ; h[older].At < u.At-time.Second; older++ {
			if h[older].Replica != replica {
				theirs = max(theirs, h[older].Checkpoint)
			}
		}
		if u.Replica == replica && u.At >= from && u.At <= to && u.Checkpoint >= theirs {
			return u.At, true
		}
	}
	return 0, false
}

// pause stops one replica's process for a while, as a debugger or a frozen virtual machine would.
type pause struct {
	replica      int
	from, length time.Duration
	history      history
	err          error

	mu      sync.Mutex
	stopped *os.Process
	over    bool
}

func (p *pause) watch(u local.Usage) {
	p.history.watch(u)
	p.mu.Lock()
	defer p.mu.Unlock()
	if u.Replica != p.replica || u.At < p.from || p.stopped != nil || p.over {
		return
	}
	if p.stopped, p.err = os.FindProcess(u.PID); p.err == nil {
		p.from, p.err = u.At, freeze(p.stopped)
		time.AfterFunc(p.length, p.resume)
	}
}

func (p *pause) resume() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopped != nil && !p.over {
		thaw(p.stopped)
	}
	p.over = true
}
