// Package agent is the processes of a real run: `orthrus agent replica` and `orthrus agent load`.
package agent

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
)

const (
	// flushPeriod is the most that a killed agent loses of its files.
	flushPeriod  = 250 * time.Millisecond
	reportPeriod = 500 * time.Millisecond
)

// errStopped says that the agent was told to stop before its work began.
var errStopped = errors.New("stopped")

// agent is what the two roles share.
type agent struct {
	control.Setup
	log    zerolog.Logger
	joins  chan control.Join
	begins chan time.Duration

	mu  sync.Mutex
	out *json.Encoder
}

// Serve plays a role until it is done, ctx ends or in closes. It expects to have the process to itself.
func Serve(ctx context.Context, role string, in io.Reader, out io.Writer) error {
	commands := json.NewDecoder(in)
	var first control.Command
	if err := commands.Decode(&first); err != nil || first.Setup == nil {
		return errors.New("an agent takes its orders from `orthrus run`, on standard input")
	}
	a := &agent{Setup: *first.Setup, joins: make(chan control.Join, 1), begins: make(chan time.Duration, 1), out: json.NewEncoder(out)}
	var play func(context.Context) error
	switch {
	case role == control.RoleReplica && a.Replica != nil:
		play = a.playReplica
	case role == control.RoleLoad && a.Load != nil:
		play = a.playLoad
	default:
		return fmt.Errorf("the orders do not fit the role %q", role)
	}

	logFile, err := os.Create(a.Name + control.LogSuffix)
	if err != nil {
		return err
	}
	defer func() { _ = logFile.Close() }()
	a.log = zerolog.New(logFile).Level(a.LogLevel).With().Timestamp().Logger()

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		defer stop()
		a.listen(commands)
	}()
	ended := make(chan error, 1)
	go func() { ended <- play(ctx) }()
	select {
	case err = <-ended:
	case <-ctx.Done():
		select {
		case err = <-ended:
		case <-time.After(control.StopTimeout):
			err = fmt.Errorf("did not stop within %v", control.StopTimeout)
		}
	}
	if err != nil && !errors.Is(err, errStopped) {
		return err
	}
	a.tell(control.Event{Finished: true})
	return nil
}

func (a *agent) listen(commands *json.Decoder) {
	for {
		var c control.Command
		switch err := commands.Decode(&c); {
		case err != nil:
			return
		case c.Join != nil && len(a.joins) == 0:
			// Adding to Now keeps a monotonic reading, so a step of the wall clock cannot move the run's.
			now := time.Now()
			c.Join.Origin = now.Add(c.Join.Origin.Sub(now))
			a.joins <- *c.Join
		case c.Begin != nil && len(a.begins) == 0:
			a.begins <- *c.Begin
		}
	}
}

// tell ignores a coordinator that has gone: standard input closes then too.
func (a *agent) tell(e control.Event) {
	a.mu.Lock()
	defer a.mu.Unlock()
	_ = a.out.Encode(e)
}

func await[T any](ctx context.Context, from <-chan T) (value T, err error) {
	select {
	case value = <-from:
		return value, nil
	case <-ctx.Done():
		return value, errStopped
	}
}

// every calls f now and then until stop is called, and once more then. The calls fall on multiples of the
// period, so that different chores share a wake-up, which costs an idle process more than they do.
func every(period time.Duration, f func()) (stop func()) {
	quit := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-time.After(period - time.Duration(time.Now().UnixNano())%period):
				f()
			case <-quit:
				f()
				return
			}
		}
	})
	return func() {
		close(quit)
		running.Wait()
	}
}

// flusher is a buffered writer that keeps its first error.
type flusher interface{ Flush() error }

// record creates one of the agent's files, and flushes a writer on it often. finish reports the first error.
func record[W flusher](name string, newWriter func(io.Writer) W) (w W, finish func() error, err error) {
	file, err := os.Create(name)
	if err != nil {
		return w, nil, err
	}
	w = newWriter(file)
	stop := every(flushPeriod, func() { _ = w.Flush() })
	return w, func() error {
		stop()
		return errors.Join(w.Flush(), file.Close())
	}, nil
}
