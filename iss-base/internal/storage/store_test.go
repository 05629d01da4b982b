package storage

import (
	"bytes"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/iss-base/internal/wire"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

var testOwner = Owner{Cluster: ledger.ClusterID{1}, Replica: 2, Rules: "rules"}

func record(sn uint64, size int) message.Record {
	instance := message.InstanceID{Epoch: 7, Lane: 3}
	return message.Record{
		Key:     message.Key{Kind: message.BlockRecord, Instance: instance, SN: sn, View: 9},
		Message: &message.Block{Instance: instance, SN: sn, Data: bytes.Repeat([]byte{byte(sn)}, size)},
	}
}

func mustOpen(t testing.TB, disk vfs.FS, dir string) (*Store, []message.Record) {
	t.Helper()
	s, records, err := open(disk, dir, testOwner, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	return s, records
}

func mustClose(t testing.TB, s *Store) {
	t.Helper()
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
}

// put stores a record and reports whether the output behind it was released.
func put(s *Store, r message.Record) bool {
	released := make(chan struct{})
	s.Put(r.Key, r.Message)
	s.After(func() { close(released) })
	s.Commit()
	select {
	case <-released:
		return true
	case <-s.Failed():
		return false
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func TestChangesApplyInOrderAndSurviveReopening(t *testing.T) {
	dir := t.TempDir()
	s, _ := mustOpen(t, vfs.Default, dir)
	for _, r := range []message.Record{record(1, 10), record(2, 5000), record(3, 10), record(1, 20)} {
		s.Put(r.Key, r.Message)
	}
	s.Erase(record(3, 0).Key)
	s.Erase(record(2, 0).Key)
	put(s, record(2, 6000))
	mustClose(t, s)
	for range 2 { // from the log, and then from tables
		s, got := mustOpen(t, vfs.Default, dir)
		if want := []message.Record{record(1, 20), record(2, 6000)}; !reflect.DeepEqual(got, want) {
			t.Errorf("got %d records, not the two last stored", len(got))
		}
		mustClose(t, s)
	}
}

func TestPowerLossKeepsEveryRecordWhoseOutputLeft(t *testing.T) {
	disk := vfs.NewCrashableMem()
	s, _ := mustOpen(t, disk, "new/data")
	var crashes []*vfs.MemFS
	for sn := range uint64(30) {
		r := record(sn, 100)
		s.Put(r.Key, r.Message)
		s.After(func() { crashes = append(crashes, disk.CrashClone(vfs.CrashCloneCfg{})) })
		if sn%3 == 0 {
			put(s, r)
		}
	}
	mustClose(t, s)
	if len(crashes) != 30 {
		t.Fatalf("%d outputs left", len(crashes))
	}
	for sn, crashed := range crashes {
		s, records := mustOpen(t, crashed, "new/data")
		if len(records) <= sn {
			t.Errorf("output %d left with %d records on disk", sn, len(records))
		}
		mustClose(t, s)
	}
}

func TestOutputsWaitForPutsButNotForErasures(t *testing.T) {
	s, _ := mustOpen(t, vfs.NewMem(), "data")
	defer mustClose(t, s)
	left := false
	s.Erase(message.Key{Kind: message.CertRecord})
	if s.After(func() { left = true }); !left {
		t.Error("an output waited for an erasure")
	}
}

// files reads a folder whole, but for the lock, which says nothing.
func files(t *testing.T, dir string) map[string]string {
	all := map[string]string{}
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || entry.Name() == "LOCK" {
			return err
		}
		content, err := os.ReadFile(path)
		all[path] = string(content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// filledFolder has records in a table, a blob file and the log.
func filledFolder(t *testing.T) string {
	dir := t.TempDir()
	for life := range uint64(2) {
		s, _ := mustOpen(t, vfs.Default, dir)
		for sn := range uint64(3) {
			put(s, record(10*life+sn, 5000))
		}
		mustClose(t, s)
	}
	return dir
}

func TestRefusedFolderIsExplainedAndUnchanged(t *testing.T) {
	edit := func(pattern string, change func([]byte) []byte) func(string, *Owner) {
		return func(dir string, _ *Owner) {
			paths, _ := filepath.Glob(filepath.Join(dir, pattern))
			if len(paths) == 0 {
				t.Fatalf("no file matches %s", pattern)
			}
			for _, path := range paths {
				content, _ := os.ReadFile(path)
				if content = change(content); content == nil {
					_ = os.Remove(path)
				} else {
					_ = os.WriteFile(path, content, 0o600)
				}
			}
		}
	}
	remove := func([]byte) []byte { return nil }
	halve := func(b []byte) []byte { return b[:len(b)/2] }
	flip := func(b []byte) []byte { b[20] ^= 1; return b }
	newer := func(b []byte) []byte { return bytes.Replace(b, []byte("store/2"), []byte("store/3"), 1) }
	filled := filledFolder(t)
	for name, c := range map[string]struct {
		spoil func(dir string, owner *Owner)
		want  string
	}{
		"another cluster": {func(_ string, o *Owner) { o.Cluster[0]++ }, "another cluster"},
		"another replica": {func(_ string, o *Owner) { o.Replica++ }, "belongs to replica 2"},
		"other rules":     {func(_ string, o *Owner) { o.Rules = "x" }, "other settings"},
		"newer format":    {edit(labelName, newer), "orthrus-store/3"},
		"cut label":       {edit(labelName, halve), "damaged"},
		"no label":        {edit(labelName, remove), "damaged"},
		"no database":     {edit("records/*", remove), "damaged"},
		"no log":          {edit("records/*.log", remove), "damaged"},
		"cut log":         {edit("records/*.log", halve), "damaged"},
		"flipped log":     {edit("records/*.log", flip), "damaged"},
		"no table":        {edit("records/*.sst", remove), "damaged"},
		"flipped table":   {edit("records/*.sst", flip), "damaged"},
		"no blob":         {edit("records/*.blob", remove), "damaged"},
		"flipped blob":    {edit("records/*.blob", flip), "damaged"},
		"cut manifest":    {edit("records/MANIFEST*", halve), "damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			dir, owner := t.TempDir(), testOwner
			if err := os.CopyFS(dir, os.DirFS(filled)); err != nil {
				t.Fatal(err)
			}
			c.spoil(dir, &owner)
			before := files(t, dir)
			_, _, err := Open(dir, owner, zerolog.Nop())
			wantError(t, err, c.want)
			if !maps.Equal(before, files(t, dir)) {
				t.Error("the folder changed")
			}
		})
	}
}

func TestTheOldFormatIsRelabelledOnlyOnceItHasOpenedWhole(t *testing.T) {
	dir := filledFolder(t)
	path := filepath.Join(dir, labelName)
	if err := os.WriteFile(path, []byte(strings.Replace(files(t, dir)[path], format, oldFormat, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	tables, _ := filepath.Glob(filepath.Join(dir, "records/*.sst"))
	aside := filepath.Join(t.TempDir(), "table")
	if err := os.Rename(tables[0], aside); err != nil {
		t.Fatal(err)
	}
	_, _, err := Open(dir, testOwner, zerolog.Nop())
	if wantError(t, err, "damaged"); !strings.Contains(files(t, dir)[path], oldFormat) {
		t.Error("a damaged folder was relabelled")
	}
	if err := os.Rename(aside, tables[0]); err != nil {
		t.Fatal(err)
	}
	s, records := mustOpen(t, vfs.Default, dir)
	defer mustClose(t, s)
	if label := files(t, dir)[path]; len(records) != 6 || !strings.Contains(label, format) {
		t.Errorf("%d records under the label %s", len(records), label)
	}
}

var rejoinRecord = message.Record{Key: message.Key{Kind: message.RejoinRecord}, Message: &message.Rejoin{}}

func TestNoCrashLeavesANewStoreWithoutItsFirstRecord(t *testing.T) {
	disk := vfs.NewCrashableMem()
	var mu sync.Mutex
	var crashes []*vfs.MemFS
	crash := func(errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		crashes = append(crashes, disk.CrashClone(vfs.CrashCloneCfg{}))
		return nil
	}
	s, _, err := open(errorfs.Wrap(disk, errorfs.InjectorFunc(crash)), "data", testOwner, zerolog.Nop(), rejoinRecord)
	if err != nil {
		t.Fatal(err)
	}
	mustClose(t, s)
	for i, crashed := range crashes {
		s, records, err := open(crashed, "data", testOwner, zerolog.Nop(), rejoinRecord)
		if err != nil || !onlyRejoins(records) {
			t.Fatalf("after a crash at step %d of %d, it holds %v: %v", i, len(crashes), records, err)
		}
		mustClose(t, s)
	}
}

func TestAnOldStoreIgnoresTheFirstRecords(t *testing.T) {
	disk := vfs.NewMem()
	s, _ := mustOpen(t, disk, "data")
	mustClose(t, s)
	s, records, err := open(disk, "data", testOwner, zerolog.Nop(), rejoinRecord)
	if err != nil || len(records) > 0 {
		t.Fatalf("it holds %v: %v", records, err)
	}
	mustClose(t, s)
}

func TestSecondOpenerIsRefused(t *testing.T) {
	dir := t.TempDir()
	s, _ := mustOpen(t, vfs.Default, dir)
	defer mustClose(t, s)
	_, _, err := Open(dir, testOwner, zerolog.Nop())
	wantError(t, err, "another process is using it")
	if !put(s, record(1, 1)) {
		t.Error("the first opener was harmed")
	}
}

func TestNearlyFullDiskStopsTheStoreCleanly(t *testing.T) {
	disk := vfs.NewMem()
	s, _ := mustOpen(t, disk, "data")
	put(s, record(1, 10))
	disk.TestingSetDiskUsage(vfs.DiskUsage{AvailBytes: 1 << 20, TotalBytes: 1 << 40})
	if put(s, record(2, memtableBytes)) {
		t.Error("an output left")
	}
	wantError(t, s.Close(), "the disk is full")
	_, _, err := open(disk, "data", testOwner, zerolog.Nop())
	wantError(t, err, "the disk is full")

	disk.TestingSetDiskUsage(vfs.DiskUsage{AvailBytes: 1 << 40, TotalBytes: 1 << 40})
	s, records := mustOpen(t, disk, "data")
	if mustClose(t, s); len(records) != 1 {
		t.Errorf("%d records are left", len(records))
	}
}

func TestFailedWriteLetsNoOutputLeaveAndLosesNothing(t *testing.T) {
	for name, failing := range map[string]errorfs.OpKind{"write": errorfs.OpFileWrite, "new log": errorfs.OpCreate} {
		t.Run(name, func(t *testing.T) {
			var full atomic.Bool
			disk := vfs.NewCrashableMem()
			s, _ := mustOpen(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
				if full.Load() && op.Kind == failing {
					return syscall.ENOSPC
				}
				return nil
			})), "data")
			put(s, record(1, 10))
			full.Store(true)
			if put(s, record(2, 1<<20)) {
				t.Error("an output left")
			}
			wantError(t, s.Close(), "the disk is full")
			s, records := mustOpen(t, disk.CrashClone(vfs.CrashCloneCfg{}), "data")
			if mustClose(t, s); len(records) == 0 {
				t.Error("the earlier record is gone")
			}
		})
	}
}

func FuzzStoredBytes(f *testing.F) {
	r := record(1, 10)
	f.Add(appendKey(nil, r.Key), wire.Append(nil, r.Message))
	f.Add([]byte{1}, []byte(`{"format":"orthrus-store/1","replica":0}`))
	f.Fuzz(func(t *testing.T, key, value []byte) {
		if l, err := parseLabel(value, Owner{}); err == nil && l.Format != format && l.Format != oldFormat {
			t.Errorf("accepted the label %+v", l)
		}
		if r, err := decodeRecord(testOwner.Cluster, key, value); err == nil && !bytes.Equal(appendKey(nil, r.Key), key) {
			t.Errorf("key %x was read as %+v", key, r.Key)
		}
	})
}

// BenchmarkBlocks stores blocks of 256 KiB, one a commit, and erases each 256 blocks later.
func BenchmarkBlocks(b *testing.B) {
	s, _ := mustOpen(b, vfs.Default, b.TempDir())
	defer mustClose(b, s)
	r := record(0, 256<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(r.Message.(*message.Block).Data)
	b.SetBytes(256 << 10)
	for ; b.Loop(); r.Key.SN++ {
		old := r.Key
		old.SN -= 256
		s.Erase(old)
		put(s, r)
	}
}
