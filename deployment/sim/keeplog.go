package sim

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/orthrus/replay"
)

// keptLog is the log of one replica's blocks, in the format that replay reads.
type keptLog struct {
	host   *host
	stem   string // the path, without its extensions
	file   *os.File
	buffer *bufio.Writer
	keeper *replay.Keeper
	// executors counts those that the replica has made. Only with one does the log hold all its blocks.
	executors int
}

// keepLogs opens a log for each honest replica, if the run asks for it and the protocol has plogs.
func (c *Cluster) keepLogs(dir string) ([]*keptLog, error) {
	var logs []*keptLog
	for _, h := range c.hosts {
		if !c.run.KeepLog || !c.protocol.References || !h.honest {
			continue
		}
		l := &keptLog{host: h, stem: filepath.Join(dir, fmt.Sprintf("replica-%d", h.id))}
		var err error
		if l.file, err = os.Create(l.stem + ".log.jsonl"); err != nil {
			_ = closeLogs(logs) // the first error is the one to report
			return nil, errors.WithStack(err)
		}
		l.buffer = bufio.NewWriter(l.file)
		logs = append(logs, l)
		c.Configure(func(index int, config *replica.Config) {
			if index == h.index {
				config.WrapExecutor = l.wrap
			}
		})
	}
	return logs, nil
}

func (l *keptLog) wrap(executor execution.Executor, config execution.Config) execution.Executor {
	if l.executors++; l.executors > 1 {
		return executor
	}
	l.keeper = replay.Keep(executor, config, l.buffer)
	return l.keeper
}

func closeLogs(logs []*keptLog) (err error) {
	for _, l := range logs {
		err = cmp.Or(err, l.close())
	}
	return errors.WithStack(err)
}

// close adds the live result, or removes the log of a replica that died, restarted or took a snapshot.
func (l *keptLog) close() error {
	if l.executors != 1 || l.host.process == nil {
		return cmp.Or(l.file.Close(), os.Remove(l.file.Name()))
	}
	result, err := os.Create(l.stem + ".result.json")
	if err == nil {
		err = cmp.Or(l.keeper.WriteResult(result), result.Close())
	}
	return cmp.Or(err, l.buffer.Flush(), l.file.Close())
}
