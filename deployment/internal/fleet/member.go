package fleet

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/internal/load"
)

// member is one process of the run. Its state belongs to the coordinator's goroutine.
type member struct {
	// title names it in messages, such as "replica 2".
	title string
	host  Host
	setup control.Setup
	// orders never fills: a process gets three commands in its life. Closing it closes the standard input.
	orders chan control.Command
	// kill ends the process, even one that is still being started.
	kill context.CancelFunc

	prepared, ready, finished bool
	stopping, killed, exited  bool
	ports                     control.Ports
	usage                     control.Usage
	counts                    load.Counts
}

// news is an event from a member, or else its end.
type news struct {
	from  *member
	event *control.Event
	err   error
}

func (m *member) String() string { return fmt.Sprintf("%s on %s", m.title, m.host.Name()) }

func (m *member) isReplica() bool { return m.setup.Replica != nil }

func (m *member) id() int { return m.setup.Replica.Identity.Replica }

// launch starts the process in the background. All that becomes of it arrives as news, and its end comes last.
func (m *member) launch(to chan<- news) {
	m.orders = make(chan control.Command, 3)
	m.orders <- control.Command{Setup: &m.setup}
	var ctx context.Context
	ctx, m.kill = context.WithCancel(context.Background())
	go func() { to <- news{from: m, err: m.attend(ctx, to)} }()
}

func (m *member) attend(ctx context.Context, to chan<- news) error {
	role := control.RoleLoad
	if m.isReplica() {
		role = control.RoleReplica
	}
	process, err := m.host.Start(ctx, control.Verb, role)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = process.Kill() })()
	go func() {
		in := process.Stdin()
		for order := range m.orders {
			_ = json.NewEncoder(in).Encode(order) // a process that has gone is noticed by its output
		}
		_ = in.Close()
	}()

	// Lines that are not events, such as an orderer's own printing, are passed over.
	for out := bufio.NewReader(process.Stdout()); ; {
		line, err := out.ReadSlice('\n')
		if event := new(control.Event); err == nil && json.Unmarshal(line, event) == nil {
			to <- news{from: m, event: event}
		} else if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return process.Wait()
		}
	}
}

func (m *member) order(c control.Command) {
	if !m.stopping {
		m.orders <- c
	}
}

// stop asks the process to finish its files and exit.
func (m *member) stop() {
	if !m.stopping {
		m.stopping = true
		close(m.orders)
	}
}

// crash ends the process with no chance to finish anything.
func (m *member) crash() {
	m.killed = true
	m.kill()
}

// ended notes the end of the process, and returns an error unless it was meant to end that way.
func (m *member) ended(err error) error {
	asked := m.stopping || !m.isReplica()
	m.exited = true
	m.stop()
	m.kill()
	switch {
	case m.killed, m.finished && asked:
		return nil
	case err != nil:
		return fmt.Errorf("%s died: %w", m, err)
	case !m.prepared:
		return fmt.Errorf("%s exited at once: the binary must hand its arguments to cli.Main", m)
	}
	return fmt.Errorf("%s exited unasked", m)
}
