package agent

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime/metrics"
	"runtime/pprof"
	"strconv"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/internal/session"
)

// profile records the steady part of a load that starts at begin, if profiles were asked for.
// The function that it returns ends the recording early, and waits for the files.
func (a *agent) profile(ctx context.Context, begin time.Time) (finish func()) {
	if !a.Profile {
		return func() {}
	}
	ctx, cancel := context.WithDeadline(ctx, begin.Add(a.Run.Duration))
	written := make(chan struct{})
	go func() {
		defer close(written)
		session.Sleep(ctx, time.Until(begin.Add(a.Run.Warmup)))
		if err := writeProfiles(ctx, a.Name); err != nil {
			a.log.Error().Err(err).Msg("no profile")
		}
	}()
	return func() {
		cancel()
		<-written
	}
}

func writeProfiles(ctx context.Context, name string) error {
	return errors.Join(
		writeFile(name+control.CPUProfileSuffix, func(out io.Writer) error {
			if err := pprof.StartCPUProfile(out); err != nil {
				return err
			}
			<-ctx.Done()
			pprof.StopCPUProfile()
			return nil
		}),
		writeFile(name+control.HeapProfileSuffix, pprof.WriteHeapProfile))
}

// residentBytes returns the process's memory, now and at its peak. It does not use getrusage, whose peak
// on Linux starts from that of the parent. Without /proc it gives what the Go runtime holds from the system.
func residentBytes() (now, peak uint64) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		held := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		metrics.Read(held)
		total := held[0].Value.Uint64()
		return total - min(total, held[1].Value.Uint64()), total
	}
	field := func(name string) uint64 {
		_, rest, _ := strings.Cut(string(status), "\n"+name+":")
		number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
		kilobytes, _ := strconv.ParseUint(number, 10, 64)
		return kilobytes << 10
	}
	return field("VmRSS"), field("VmHWM")
}
