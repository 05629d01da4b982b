package agent

import (
	"bufio"
	"errors"
	"io"
	"os"

	"github.com/orthrus-bft/orthrus/internal/agent/control"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/orthrus/replay"
)

// keptLog writes the blocks that a replica executes, and at the end its live result.
type keptLog struct {
	name   string
	file   *os.File
	out    *bufio.Writer
	keeper *replay.Keeper
	// err is ErrIncomplete once the replica has made a second executor, for a snapshot.
	err error
}

func (k *keptLog) wrap(inner execution.Executor, c execution.Config) execution.Executor {
	if k.keeper != nil {
		k.err = replay.ErrIncomplete
	}
	if k.err != nil {
		return inner
	}
	if k.file, k.err = os.Create(k.name + control.KeptLogSuffix); k.err != nil {
		return inner
	}
	k.out = bufio.NewWriterSize(k.file, 1<<16)
	k.keeper = replay.Keep(inner, c, k.out)
	return k.keeper
}

// finish leaves both files, or neither if the log has a gap. Call it once the replica has stopped.
func (k *keptLog) finish() error {
	if k.keeper == nil {
		return k.err
	}
	err := k.err
	if err == nil {
		err = writeFile(k.name+control.KeptResultSuffix, k.keeper.WriteResult)
	}
	closed := errors.Join(k.out.Flush(), k.file.Close())
	if errors.Is(err, replay.ErrIncomplete) {
		_ = os.Remove(k.name + control.KeptResultSuffix) // there may be none
		return os.Remove(k.name + control.KeptLogSuffix)
	}
	return errors.Join(err, closed)
}

func writeFile(name string, write func(io.Writer) error) error {
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
