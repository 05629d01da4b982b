package node

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

var writeFolder = flag.String("write-folder", "", "write a data folder in today's format here, to keep as test data")

func durableCluster(t *testing.T) *testCluster {
	c := newCluster(t, func(s *settings.Settings) { s.EpochLength, s.ViewChangeTimeout = 8, 4*time.Second })
	for id := range c.configs {
		c.configs[id].DataDir = filepath.Join(t.TempDir(), "data")
	}
	return c
}

func TestRestartOfAllLosesNothingAndSettlesNothingTwice(t *testing.T) {
	c := durableCluster(t)
	for life := range uint64(3) {
		c.startAll()
		c.settle(everyone, ledger.Committed, append(c.round(2*life), c.pay(0, 1, 2*life+1, 10))...)
		for id := range c.nodes {
			if got := c.balance(id, 1); got != startBalance+10*(life+1) {
				t.Fatalf("in life %d, replica %d has the balance %d", life, id, got)
			}
		}
		c.stopAll()
	}
}

func TestWipedReplicaRejoins(t *testing.T) {
	c := durableCluster(t).startAll()
	c.settle(everyone, ledger.Committed, c.pay(0, 1, 0, 10))
	eventually(t, "old blocks are gone", func() bool { return c.nodes[0].Status().Stable >= 2 })
	c.stops[2]()
	c.configs[3].DataDir = t.TempDir()
	for _, c.configs[3].Rejoin = range []bool{true, false} { // the store remembers
		c.stops[3]()
		if c.start(3); !c.nodes[3].Status().Rejoining {
			t.Fatal("it votes with answers from only two others")
		}
	}
	c.start(2)
	eventually(t, "it has rejoined", func() bool { return !c.nodes[3].Status().Rejoining && c.balance(3, 1) == startBalance+10 })

	c.stopAll()
	c.configs[3].Rejoin = true
	if c.start(3); c.nodes[3].Status().Rejoining {
		t.Error("it rejoins although it has its store")
	}
}

func TestReplicaWithoutAStoreRejoinsIfTold(t *testing.T) {
	c := newCluster(t, nil)
	c.configs[0].Rejoin = true
	if c.start(0); !c.nodes[0].Status().Rejoining {
		t.Error("it does not rejoin")
	}
}

func TestFolderIsRefusedUnderOtherRules(t *testing.T) {
	c := durableCluster(t)
	c.start(0)
	c.stops[0]()
	config := c.configs[0]
	config.Listeners, config.Cluster.Genesis = Listeners{}, nil
	if _, err := New(config); err == nil || !strings.Contains(err.Error(), "other settings") {
		t.Errorf("another genesis gave %v", err)
	}
	config = c.configs[0]
	config.Listeners = Listeners{}
	if _, err := New(config); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a port in use gave %v", err)
	}
	c.start(0) // neither failure kept the folder locked
}

func TestFolderIsRefusedUnderOtherOptions(t *testing.T) {
	c := newCluster(t, func(s *settings.Settings) { s.Protocol = "iss" })
	c.configs[0].DataDir = t.TempDir()
	c.start(0)
	c.stops[0]()
	config := c.configs[0]
	config.Cluster.Settings.Options = map[string]string{"buckets_per_replica": "3"}
	if _, err := New(config); err == nil || !strings.Contains(err.Error(), "buckets_per_replica=3") {
		t.Errorf("other buckets gave %v", err)
	}
}

// Each kept folder has a snapshot with the first payment, and blocks above it with the others.
// Never write it again: add a folder for each new format.
func TestFoldersOfEveryFormatStillOpen(t *testing.T) {
	folders := []string{"testdata/store-v1", "testdata/store-v2"}
	if *writeFolder != "" {
		folders = []string{*writeFolder}
	}
	for _, kept := range folders {
		t.Run(filepath.Base(kept), func(t *testing.T) { checkKeptFolder(t, kept) })
	}
}

func checkKeptFolder(t *testing.T, kept string) {
	c := newCluster(t, func(s *settings.Settings) {
		s.EpochLength, s.EpochWindow, s.PipelineDepth = 32, 8, 8
		s.BatchTimeout, s.ViewChangeTimeout = 500*time.Millisecond, 2*time.Second
	})
	if *writeFolder != "" {
		c.fillFolder(kept)
	}
	c.configs[0].DataDir = t.TempDir()
	if err := os.CopyFS(c.configs[0].DataDir, os.DirFS(kept)); err != nil {
		t.Fatal(err)
	}
	c.start(0) // alone, so all that it knows comes from the folder
	eventually(t, "the blocks are executed again", func() bool { return c.balance(0, 1) == startBalance+123 })
	if status := c.nodes[0].Status(); status.Stable == 0 || status.Settled != 2 {
		t.Errorf("it did not resume from a checkpoint and two payments: %+v", status)
	}
	if label := must(os.ReadFile(filepath.Join(c.configs[0].DataDir, "store.json"))); !strings.Contains(string(label), "orthrus-store/2") {
		t.Errorf("the label is %s", label)
	}
}

func (c *testCluster) fillFolder(dir string) {
	for id := range c.configs {
		c.configs[id].DataDir = c.t.TempDir()
	}
	c.configs[0].DataDir = dir
	c.startAll().settle(everyone, ledger.Committed, c.pay(0, 1, 0, 100))
	eventually(c.t, "a checkpoint is stable", func() bool { return c.nodes[0].Status().Stable > 0 })
	large := transfer(2, 1, 0, 20)
	large.Payload = make([]byte, 4<<10)
	c.settle(everyone, ledger.Committed, ledger.Sign(c.id, large, accountKeys()[2]))
	c.stopAll()
	c.startAll() // which moves the log into tables, so that the folder has both
	c.settle(everyone, ledger.Committed, c.pay(3, 1, 0, 3))
	c.stops[3]()
	eventually(c.t, "the folder has a view change's records", func() bool { return c.nodes[0].Status().ViewChanges > 0 })
	c.stopAll()
}
