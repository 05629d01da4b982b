package sweep

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const (
	barSteps = 1000
	// How often the state is shown: in place on a terminal, and as a new line elsewhere.
	barEvery  = 200 * time.Millisecond
	lineEvery = 5 * time.Second
)

// progress shows how far a sweep has come. It is also the writer for logs, which it keeps clear of its bar.
type progress struct {
	mu     sync.Mutex
	out    io.Writer
	bar    *progressbar.ProgressBar // nil unless out is a terminal
	width  int
	points []config.Point
	active []*task
	done   int
	// Work is in the units of cost. What an earlier attempt did counts in neither.
	workDone, workTotal float64
	began, shown        time.Time
}

// task is one point's part of the progress.
type task struct {
	progress *progress
	point    config.Point
	// step is the work of one run; of the point's steps, so many are left.
	step   float64
	left   int
	run    config.Run
	latest deployment.Progress
}

func newProgress(out io.Writer, points []config.Point) *progress {
	p := &progress{out: out, points: points, began: time.Now(), shown: time.Now()}
	for _, point := range points {
		p.workTotal += cost(point)
	}
	if file, ok := out.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			p.width = width
			p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(out), progressbar.OptionSetWidth(12),
				progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
		}
	}
	return p
}

// steps is how many runs a point is expected to take.
func steps(p config.Point) int {
	const usualProbes = 5
	switch p.Mode {
	case config.RatePeak:
		return 2
	case config.RateMax:
		return usualProbes
	}
	return 1
}

// cost guesses a point's seconds. Only the ratios matter: the time left is scaled by the time taken.
func cost(p config.Point) float64 {
	run, s := p.Run, p.Run.Settings
	seconds := run.Duration.Seconds() * float64(steps(p))
	if run.On != config.Simulator {
		return seconds
	}
	const perMessage, perTransaction = 1e-6, 3e-6
	n, rate := float64(s.Replicas), run.Rate
	if p.Mode != config.RateFixed {
		rate = max(rate, run.Capacity())
	}
	blocks := n / s.Period(s.Replicas).Seconds()
	return seconds * (perMessage*2*n*n*blocks + perTransaction*n*rate/float64(run.SimBundle))
}

func (p *progress) start(i int) *task {
	p.mu.Lock()
	defer p.mu.Unlock()
	point := p.points[i]
	t := &task{progress: p, point: point, left: steps(point), step: cost(point) / float64(steps(point))}
	p.active = append(p.active, t)
	return t
}

func (p *progress) Write(line []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
	return p.out.Write(line)
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear() // a broken terminal must not end a sweep
	}
}

func (p *progress) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
}

// share is how much of the work is done, and a guess at the time left.
func (p *progress) share() (float64, string) {
	work := p.workDone
	for _, t := range p.active {
		if t.left > 0 && t.run.Duration > 0 {
			work += t.step * min(1, t.latest.Elapsed.Seconds()/t.run.Duration.Seconds())
		}
	}
	share, taken := min(1, work/max(p.workTotal, 1e-9)), time.Since(p.began)
	if share <= 0 || share < 0.05 && taken < 30*time.Second { // too early to tell
		return share, ""
	}
	left := time.Duration(float64(taken) * min((1-share)/share, 1e5)).Round(time.Second)
	if left == 0 {
		return share, ""
	}
	return share, fmt.Sprintf(", about %v left", left)
}

func (p *progress) show() {
	every := lineEvery
	if p.bar != nil {
		every = barEvery
	}
	if time.Since(p.shown) < every {
		return
	}
	p.shown = time.Now()
	share, left := p.share()
	var states []string
	for _, t := range p.active {
		if t.run.Duration > 0 {
			states = append(states, t.state())
		}
	}
	text := fmt.Sprintf("%d/%d done%s | %s", p.done, len(p.points), left, strings.Join(states, " | "))
	if p.bar == nil {
		fmt.Fprintln(p.out, "  "+text)
		return
	}
	const barColumns = 24
	letters := []rune(text)
	p.bar.Describe(string(letters[:min(len(letters), max(0, p.width-barColumns))]))
	_ = p.bar.Set(min(int(share*barSteps), barSteps-1)) // a full bar would stop drawing
}

func (t *task) state() string {
	elapsed, load := t.latest.Elapsed.Round(time.Second), t.run.Duration.Round(time.Second)
	clock := fmt.Sprintf("%v/%v", elapsed, load)
	if elapsed > load {
		clock = (elapsed - load).String()
	}
	return fmt.Sprintf("%s: %s %s, %d of %d confirmed", Describe(t.point), t.latest.Phase, clock, t.latest.Confirmed, t.latest.Submitted)
}

func (t *task) begin(run config.Run) {
	t.progress.mu.Lock()
	defer t.progress.mu.Unlock()
	t.run, t.latest = run, deployment.Progress{Phase: "starting"}
	if run.On != config.Simulator {
		t.progress.clear()
		fmt.Fprintf(t.progress.out, "starting %s on %s: %.0f tx/s for %v\n", Describe(t.point), run.On, run.Rate, run.Duration)
	}
}

func (t *task) report(latest deployment.Progress) {
	t.progress.mu.Lock()
	defer t.progress.mu.Unlock()
	t.latest = latest
	t.progress.show()
}

// skipped takes a run that an earlier attempt finished out of the work.
func (t *task) skipped() {
	t.progress.mu.Lock()
	defer t.progress.mu.Unlock()
	if t.left > 0 {
		t.left--
		t.progress.workTotal -= t.step
	}
}

func (t *task) ended(r *analysis.Result) {
	p := t.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	if t.left > 0 {
		t.left--
		p.workDone += t.step
	}
	t.run = config.Run{}
	outcome := string(r.Verdict)
	if r.Incomplete != "" {
		outcome = "cut short"
	}
	p.clear()
	fmt.Fprintf(p.out, "%s: %s, %.0f of %.0f tx/s, %d unconfirmed\n", r.Dir, outcome, r.ThroughputTPS, r.OfferedTPS, r.Unconfirmed)
}

func (t *task) finish() {
	p := t.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done++
	p.workTotal -= float64(t.left) * t.step
	p.active = slices.DeleteFunc(p.active, func(other *task) bool { return other == t })
}
