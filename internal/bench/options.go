package bench

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// All selects every measure but the long ones, soak and pause.
const All = "all"

const shortest = time.Second

// Options says what to measure.
type Options struct {
	// Base is the run that each measure varies. Its Duration is that of one ordinary run.
	Base      config.Run
	Protocols []string
	// Measures names them. With none, the peak is measured.
	Measures []string
	// Repeat is how many runs each median is taken over. The long measures run once.
	Repeat int
	// Peak, if not 0, is taken as the peak with signatures verified, in place of a search.
	Peak float64
	// Soak and Pause are the lengths of those measures.
	Soak, Pause time.Duration
	// Out, if set, is a folder that keeps each run's results and logs.
	Out string
	// Progress, if set, gets a line for each run.
	Progress io.Writer
}

// ownKeys are the config keys that the flags and the measures decide.
var ownKeys = strings.Fields("protocol on hosts rate duration warmup repeat signatures presign storage")

// BaseRun returns the default run with a duration and some KEY=VALUE assignments.
func BaseRun(duration time.Duration, assignments []string) (config.Run, error) {
	if duration < shortest {
		return config.Run{}, fmt.Errorf("--duration is %v: it must be at least %v", duration, shortest)
	}
	var e config.Experiment
	if err := e.Set("--duration", "duration", duration.String()); err != nil {
		return config.Run{}, err
	}
	for _, assignment := range assignments {
		key, value, ok := strings.Cut(assignment, "=")
		if !ok || slices.Contains(ownKeys, strings.ToLower(strings.TrimSpace(key))) {
			return config.Run{}, fmt.Errorf("--set %s: write KEY=VALUE, with any key but %s", assignment, strings.Join(ownKeys, ", "))
		}
		if err := e.Set("--set", key, value); err != nil {
			return config.Run{}, err
		}
	}
	points, _, err := e.Points()
	if err != nil {
		return config.Run{}, err
	}
	if len(points) != 1 {
		return config.Run{}, errors.New("--set takes one value for each key here, not a list")
	}
	return points[0].Run, nil
}

// Validate reports the first option that cannot work.
func (o Options) Validate() error {
	switch {
	case len(o.Protocols) == 0:
		return errors.New("--protocol names no protocol")
	case o.Repeat < 1:
		return fmt.Errorf("--repeat is %d: it must be at least 1", o.Repeat)
	case o.Soak < 3*shortest || o.Pause < shortest:
		return fmt.Errorf("--soak must be at least %v, and --pause at least %v", 3*shortest, shortest)
	case o.Peak != 0 && !(o.Peak >= 1 && o.Peak <= maxRate):
		return fmt.Errorf("--peak is %v: it must be between 1 and %.0f", o.Peak, maxRate)
	}
	for i, name := range o.Protocols {
		s := o.Base.Settings
		s.Protocol = name
		if _, _, err := orderer.Resolve(s); err != nil {
			return err
		}
		if slices.Contains(o.Protocols[:i], name) {
			return fmt.Errorf("protocol %s is named twice", name)
		}
	}
	for _, name := range o.Measures {
		if name != All && !slices.Contains(Measures(), name) {
			return fmt.Errorf("unknown measure %q: choose from %s, %s", name, strings.Join(Measures(), ", "), All)
		}
	}
	if o.Out == "" {
		return nil
	}
	entries, err := os.ReadDir(o.Out)
	if len(entries) > 0 {
		return fmt.Errorf("--out %s is not empty", o.Out)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (o Options) wants(m measure) bool {
	if len(o.Measures) == 0 {
		return m.name == measures[0].name
	}
	return slices.Contains(o.Measures, m.name) || !m.long && slices.Contains(o.Measures, All)
}
