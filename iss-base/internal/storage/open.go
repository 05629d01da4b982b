package storage

import (
	"cmp"
	stderrors "errors"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/pkg/errors"
	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	databaseName = "records"
	// memtableBytes is large enough that most small records, and some blocks, are erased before they are flushed.
	memtableBytes = 16 << 20
	// leastFreeBytes lets the store stop cleanly, while Pebble still has room to flush.
	leastFreeBytes = 8 * memtableBytes
)

// Open opens or makes the store in a folder, and returns what it holds. A folder that it refuses is unchanged.
//
// A store that it makes holds the first records from the moment that it exists. An old store ignores them.
func Open(dir string, owner Owner, log zerolog.Logger, first ...message.Record) (*Store, []message.Record, error) {
	return open(vfs.Default, dir, owner, log, first...)
}

func open(disk vfs.FS, dir string, owner Owner, log zerolog.Logger, first ...message.Record) (*Store, []message.Record, error) {
	s := &Store{disk: disk, dir: dir, log: log, label: label{Format: format, Owner: owner}, failed: make(chan struct{})}
	s.tally.sizes = map[message.Key]int{}
	s.wanted.L, s.progressed.L = &s.mu, &s.mu
	records, err := s.load(first)
	if err != nil {
		if s.db != nil {
			_ = s.db.Close()
		}
		if s.lock != nil {
			_ = s.lock.Close()
		}
		return nil, nil, s.explain(err)
	}
	s.running.Store(true)
	s.committer.Go(s.commitAll)
	return s, records, nil
}

func (s *Store) load(first []message.Record) (records []message.Record, err error) {
	path := s.disk.PathJoin(s.dir, databaseName)
	// The label is read before anything is made, and again under the lock.
	if _, err := readLabel(s.disk, s.dir, s.label.Owner); err != nil {
		return nil, err
	}
	if err := makeFolder(s.disk, path); err != nil {
		return nil, err
	}
	if s.lock, err = pebble.LockDirectory(path, s.disk); err != nil {
		if _, cannotCreate := stderrors.AsType[*fs.PathError](err); cannotCreate {
			return nil, errors.WithStack(err)
		}
		return nil, errors.Wrap(err, "another process is using it")
	}
	found, err := readLabel(s.disk, s.dir, s.label.Owner)
	if err != nil {
		return nil, err
	}
	if records, err = s.inspect(path, found); err != nil {
		return nil, err
	}
	if err := s.checkSpace(); err != nil {
		return nil, err
	}
	if s.db, err = pebble.Open(path, s.options()); err != nil {
		return nil, errors.WithStack(err)
	}
	if found == nil && len(records) == 0 && len(first) > 0 {
		if err := s.write(&group{changes: first, sync: true}); err != nil {
			return nil, errors.WithStack(err)
		}
		records = first
	}
	return records, s.relabel()
}

func (s *Store) relabel() error {
	s.label.Commits = s.tally.commits
	return s.label.write(s.disk, s.dir)
}

// inspect reads the database without changing it.
func (s *Store) inspect(path string, found *label) (_ []message.Record, err error) {
	defer func() { // Pebble panics on some kinds of damage, such as a missing blob file
		if cause := recover(); cause != nil {
			err = damaged(errors.Errorf("a file is missing or unreadable (%v)", cause))
		}
	}()
	options := s.options()
	options.ReadOnly = true
	db, err := pebble.Open(path, options)
	if found == nil && errors.Is(err, pebble.ErrDBDoesNotExist) {
		return nil, nil
	}
	if errors.Is(err, fs.ErrPermission) {
		return nil, errors.WithStack(err)
	}
	if err != nil {
		return nil, damaged(err)
	}
	records, err := readAll(db, s.label.Cluster, &s.tally)
	commits := s.tally.commits
	switch err = cmp.Or(err, db.Close()); {
	case err != nil:
		return nil, damaged(err)
	case found == nil && commits > 0 && !onlyRejoins(records):
		return nil, damaged(errors.Errorf("%s is missing", labelName))
	case found != nil && commits < found.Commits:
		return nil, damaged(errors.Errorf("it holds %d commits of at least %d", commits, found.Commits))
	}
	return records, nil
}

// onlyRejoins recognises a store that was being made for a rejoin when its process ended, before the label.
func onlyRejoins(records []message.Record) bool {
	return len(records) == 1 && records[0].Key.Kind == message.RejoinRecord
}

// options suit records that are read only at a restart: mostly blocks, large, random and soon erased.
func (s *Store) options() *pebble.Options {
	options := &pebble.Options{
		FS: s.guardedDisk(), Lock: s.lock, Logger: pebbleLog{s},
		FormatMajorVersion:    pebble.FormatValueSeparation,
		CacheSize:             1 << 20,
		MemTableSize:          memtableBytes,
		L0StopWritesThreshold: 64,
		EventListener: &pebble.EventListener{
			BackgroundError: s.abandon,
			DataCorruption:  func(info pebble.DataCorruptionInfo) { s.fail(damaged(info.Details)) },
		},
	}
	options.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	// Blocks go to files of their own, which compactions drop but do not rewrite.
	options.Experimental.EnableColumnarBlocks = func() bool { return true }
	options.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{Enabled: true, MinimumSize: 2 << 10, MaxBlobReferenceDepth: 64, TargetGarbageRatio: 1}
	}
	return options
}
