package storage

import (
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/pkg/errors"
)

func (s *Store) checkSpace() error {
	usage, err := s.disk.GetDiskUsage(s.dir)
	if err != nil || usage.AvailBytes >= leastFreeBytes { // a disk that cannot tell will fail a write in its time
		return nil
	}
	return errors.Wrapf(syscall.ENOSPC, "%d MiB are free, and a replica needs %d", usage.AvailBytes>>20, leastFreeBytes>>20)
}

func damaged(cause error) error {
	return errors.Wrap(cause, "it is damaged; move it away, and the replica will rejoin and fetch the state from its peers")
}

func (s *Store) explain(err error) error {
	if errors.Is(err, syscall.ENOSPC) {
		err = errors.Wrap(err, "the disk is full; free some space and start the replica again")
	}
	return errors.Wrapf(err, "data folder %s", s.dir)
}

func (s *Store) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		s.err = s.explain(err)
		close(s.failed)
		s.wanted.Signal()
	}
}

// abandon is fail, for when Pebble is past use.
func (s *Store) abandon(err error) {
	s.fail(err)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.abandoned, s.ended = true, true
	s.progressed.Broadcast()
}

// freeze abandons the store and parks the calling goroutine of Pebble's for good, which leaves the folder as
// a crash would. Given the error, Pebble would end the process with a trace and no advice.
// While the store opens there is nobody to tell, and Pebble returns such errors, so freeze returns too.
func (s *Store) freeze(err error) {
	if err != nil && s.running.Load() {
		s.abandon(err)
		select {}
	}
}

func (s *Store) guardedDisk() vfs.FS {
	return guardedDisk{FS: vfs.OnDiskFull(s.disk, func() { s.freeze(syscall.ENOSPC) }), store: s}
}

// guardedDisk freezes the store when the disk is full, or a file cannot be made.
type guardedDisk struct {
	vfs.FS
	store *Store
}

func (d guardedDisk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := d.FS.Create(name, category)
	d.store.freeze(err)
	return file, err
}

func (d guardedDisk) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := d.FS.ReuseForWrite(old, name, category)
	d.store.freeze(err)
	return file, err
}

type pebbleLog struct{ store *Store }

func (l pebbleLog) Infof(text string, args ...any)  { l.store.log.Debug().Msgf(text, args...) }
func (l pebbleLog) Errorf(text string, args ...any) { l.store.log.Error().Msgf(text, args...) }

// Fatalf must not return.
func (l pebbleLog) Fatalf(text string, args ...any) {
	err := errors.Errorf(text, args...)
	l.store.freeze(err)
	panic(err)
}
