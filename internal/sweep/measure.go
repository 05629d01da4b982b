package sweep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"runtime/debug"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// measurement takes the runs of one point.
type measurement struct {
	sweep   *Sweep
	point   config.Point
	task    *task
	results []*analysis.Result
	// ran is false when an earlier attempt had every result.
	ran bool
}

func (m *measurement) take(ctx context.Context) error {
	switch m.point.Mode {
	case config.RatePeak:
		return m.peakThenLatency(ctx)
	case config.RateMax:
		return m.searchPeak(ctx)
	}
	_, err := m.run(ctx, m.point.Run, m.info(m.point.Run), Name(m.point))
	return err
}

func (m *measurement) info(run config.Run) analysis.RunInfo {
	info := deployment.Info(run)
	info.Experiment = m.point.Experiment
	// The point's own fingerprint, since a drain that follows a measured peak differs between repeats.
	info.Fingerprint = deployment.Info(m.point.Run).Fingerprint + stamp(run.Workload)
	if m.point.Mode == config.RatePeak {
		info.Fingerprint += fmt.Sprintf("-%g-%d", m.point.LatencyLoad, m.point.ShortDrainFrom)
	}
	return info
}

// overload is the peak run's share of capacity. At exactly 1, chance would leave some batches short.
const overload = 1.2

// peakThenLatency measures throughput at a saturating load, and latency below that throughput.
func (m *measurement) peakThenLatency(ctx context.Context) error {
	run := m.point.Run
	run.Rate, run.Drain = math.Round(run.Capacity()*overload), 0
	info := m.info(run)
	info.Purpose, info.Method = analysis.PurposePeak, "throughput: one run offered more than the block rate can carry"
	peak, err := m.run(ctx, run, info, Name(m.point)+"-peak")
	if err != nil {
		return err
	}
	if peak.ThroughputTPS == 0 {
		return errors.New("nothing was confirmed after warm-up, so there is no load at which to measure latency")
	}

	run = m.point.Run
	run.Rate = math.Ceil(peak.ThroughputTPS * m.point.LatencyLoad / 100)
	if from := m.point.ShortDrainFrom; from > 0 && run.Settings.Replicas >= from {
		run.Drain = min(run.Drain, shortDrain(run, peak.ThroughputTPS))
	}
	info = m.info(run)
	info.Purpose, info.Method = analysis.PurposeLatency, fmt.Sprintf("latency: a second run at %g%% of the measured throughput", m.point.LatencyLoad)
	_, err = m.run(ctx, run, info, Name(m.point)+"-latency")
	return err
}

// shortDrain is the time that a protocol with this peak needs to order as many blocks as the
// leaders proposed under load, and one cycle of the slowest leader more.
func shortDrain(run config.Run, peak float64) time.Duration {
	const mostSlowdown = 100
	behind := min(max(run.Capacity()/peak, 1), mostSlowdown) - 1
	cycle := run.Settings.SlowestPeriod()
	return time.Duration(math.Ceil(behind*float64(run.Duration)/float64(cycle))+1)*cycle + 2*run.Settings.Period(run.Settings.Replicas)
}

// searchPeak runs probes until it knows the highest sustained rate, and makes that probe the result.
func (m *measurement) searchPeak(ctx context.Context) error {
	const method = "the highest rate that a search found sustained"
	probeInfo := func(run config.Run) analysis.RunInfo {
		info := m.info(run)
		info.RateMax, info.Probe, info.Method = true, true, method
		return info
	}
	run := m.point.Run
	final := probeInfo(run)
	final.Probe = false
	if earlier := m.sweep.Folder.finished(final); earlier != nil {
		m.results = append(m.results, earlier)
		return nil
	}

	s := newSearch(run.Capacity())
	for rate, more := s.next(); more; rate, more = s.next() {
		run.Rate = rate
		probe, err := m.run(ctx, run, probeInfo(run), path.Join(probesFolder, fmt.Sprintf("%s-%.0f", Name(m.point), rate)))
		if err != nil || probe.Verdict == analysis.Diverged {
			return err
		}
		s.record(probe)
	}
	best, held := s.best()
	if !held {
		best.Notes = append(best.Notes, "no rate was sustained, so this is the probe with the highest throughput; "+
			"with a straggler, the duration should span several epochs")
	}
	m.ran = true
	return m.sweep.Folder.promote(best, Name(m.point))
}

// run carries out one run, unless the folder has its result.
func (m *measurement) run(ctx context.Context, run config.Run, info analysis.RunInfo, name string) (*analysis.Result, error) {
	folder := m.sweep.Folder
	if earlier := folder.finished(info); earlier != nil {
		m.results = append(m.results, earlier)
		m.task.skipped()
		return earlier, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	load, err := m.sweep.Workloads.Load(run.Workload)
	if err != nil {
		return nil, err
	}
	if info.Dir, err = folder.begin(name, run, info); err != nil {
		return nil, err
	}
	m.ran = true
	m.task.begin(run)
	level, _ := zerolog.ParseLevel(m.point.LogLevel) // the config has checked it
	log := zerolog.ConsoleWriter{Out: m.sweep.progress, NoColor: true, TimeFormat: time.TimeOnly}
	job := deployment.Job{
		Run: run, Workload: load, Dir: folder.path(info.Dir), Recorder: analysis.NewRecorder(info), Progress: m.task.report,
		Log: zerolog.New(log).Level(level).With().Timestamp().Str("run", info.Dir).Logger(),
	}
	err = drive(ctx, m.sweep.Drivers[run.On], job)
	if ctx.Err() != nil {
		job.Recorder.CutShort("interrupted")
		if err == nil {
			err = ctx.Err()
		}
	} else if err != nil {
		job.Recorder.CutShort(firstLine(err.Error()))
	}
	result := job.Recorder.Finish()
	if err != nil && ctx.Err() == nil && result.Submitted == 0 {
		folder.abandon(info.Dir) // it never began, so zeros would be no measurement
		return nil, err
	}
	m.results = append(m.results, result)
	m.task.ended(result)
	return result, errors.Join(err, result.Save(job.Dir))
}

// drive keeps a panic in one simulated protocol, perhaps the user's own, from ending the other runs.
func drive(ctx context.Context, driver deployment.Driver, job deployment.Job) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return driver.Run(ctx, job)
}
