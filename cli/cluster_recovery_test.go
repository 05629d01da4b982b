package cli

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func TestWipedReplicaRejoinsByStateTransfer(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--account alice=9 --account bob --set epoch_length=4 --set view_change_timeout=2s")
	c.ok("pay --from alice=2 --to bob=2")
	c.eventually("checkpoints cover the first blocks", func() bool {
		var s clusterStatus
		c.check(json.Unmarshal([]byte(c.ok("status --json")), &s))
		return !slices.ContainsFunc(s.Replicas, func(r replicaStatus) bool { return r.Checkpoint < 4 })
	})
	// A running peer spares covered blocks for a while, but a restarted one has only its snapshot to offer.
	c.signal(syscall.SIGKILL, 0, 1, 2, 3)
	c.check(os.RemoveAll(c.path("replica-3/data")))
	c.start(0, 1, 2, 3)
	c.everywhere(map[string]uint64{"alice": 7, "bob": 2})
	c.eventually("replica 3 says that it took a snapshot", func() bool { return strings.Contains(c.log(3), "took a snapshot") })

	c.ok("status --wait 1m")
	if !strings.Contains(c.log(3), "rejoined") || strings.Contains(c.log(0), "rejoin") {
		t.Error("replica 3, and no other, should have rejoined")
	}

	// Now no quorum is without it.
	c.signal(syscall.SIGKILL, 0)
	c.ok("call --from alice=1 --from bob=2 --deposit pot=3 --timeout 1m")
	c.balances("alice=6 bob=0 pot=3")
}

func TestReplicaFromABackupOfItsKeyWaitsForAQuorumOfTheOthers(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--account alice=9 --account bob --set view_change_timeout=2s")
	c.ok("pay --from alice=2 --to bob=2")
	c.signal(syscall.SIGKILL, 2, 3)
	c.check(os.RemoveAll(c.path("replica-3/data")))
	c.check(os.Remove(c.path("replica-3/started.json")))
	for _, flags := range [][]string{{"--rejoin"}, nil} {
		c.signal(syscall.SIGKILL, 3)
		c.startWith(3, flags...)
		c.eventually("status says that it rejoins", func() bool {
			_, table, _ := c.run("status")
			return strings.Contains(table, "rejoining")
		})
		c.exits(exitFailed, "status", "2 of 4 replicas are up")
	}
	c.start(2)
	c.ok("status --wait 1m")

	// The flag is harmless if left on, and no quorum is without the replica now.
	c.signal(syscall.SIGKILL, 0, 3)
	c.startWith(3, "--rejoin")
	c.ok("pay --from alice=1 --to bob=1 --timeout 1m")
	c.balances("alice=6 bob=3")
}

func TestNodeRefusesWhatItCannotUseAndDestroysNothing(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--account alice=9 --account bob")
	c.ok("pay --from alice=2 --to bob=2")
	c.exits(exitFailed, "node --id 0", "replica 0 is already running")
	c.signal(syscall.SIGTERM, 1)
	c.exits(exitFailed, "node --id 1 --data "+c.shortcut("replica-0/data"), "belongs to replica 0")
	c.signal(syscall.SIGTERM, 0, 2, 3)

	for offset, whom := range []string{"peers", "clients", "metrics"} {
		address := fmt.Sprintf("127.0.0.1:%d", c.port+offset)
		taken, err := net.Listen("tcp", address)
		c.check(err)
		c.refuses(exitFailed, "node --id 0", fmt.Sprintf("the port for %s, %s, is already in use", whom, address), c.dir)
		c.check(taken.Close())
	}

	other := initCluster(t, "--account alice=9")
	other.refuses(exitFailed, "node --id 0 --data "+c.shortcut("replica-0/data"), "belongs to another cluster", c.dir)
	other.check(os.RemoveAll(other.path("replica-0")))
	other.check(os.Symlink(c.path("replica-0"), other.path("replica-0")))
	other.refuses(exitUsage, "node --id 0", "belongs to another cluster", c.dir)

	logs, err := filepath.Glob(c.path("replica-0/data/records/*.log"))
	if err != nil || len(logs) == 0 {
		t.Fatalf("the store has no log file: %v", err)
	}
	c.damaged(logs[0], func(content []byte) { content[len(content)/2] ^= 0xff })
	c.damaged(c.path("replica-0/data/store.json"), func(content []byte) { clear(content) })

	c.start(0, 1, 2, 3)
	c.everywhere(map[string]uint64{"alice": 7, "bob": 2})
}

// shortcut gives a path in the folder a name without spaces.
func (c *liveCluster) shortcut(name string) string {
	link := filepath.Join(c.TempDir(), "link")
	c.check(os.Symlink(c.path(name), link))
	return link
}

// damaged checks that replica 0 does not start while a file is harmed, and then mends the file.
func (c *liveCluster) damaged(path string, harm func([]byte)) {
	c.Helper()
	sound, err := os.ReadFile(path)
	c.check(err)
	harmed := slices.Clone(sound)
	harm(harmed)
	c.check(os.WriteFile(path, harmed, 0o600))
	c.refuses(exitFailed, "node --id 0", "it is damaged", c.dir)
	c.check(os.WriteFile(path, sound, 0o600))
}

func TestNodeStopsAtAFullDiskAndDestroysNothing(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=512m", "tmpfs", disk).CombinedOutput(); err != nil {
		t.Skipf("this needs the right to mount a tmpfs: %v: %s", err, out)
	}
	t.Cleanup(func() { _ = exec.Command("umount", disk).Run() })
	c := initCluster(t, "--account alice=9 --account bob")
	resize := func(size string) { c.check(exec.Command("mount", "-o", "remount,size="+size, disk).Run()) }
	c.startWith(0, "--data", disk)
	c.start(1, 2, 3)
	c.ok("pay --from alice=2 --to bob=2")
	c.everywhere(map[string]uint64{"bob": 2})

	resize("64m")
	c.sendBulk("alice", 100)
	c.eventually("replica 0 finds the disk full", func() bool { return strings.Contains(c.log(0), "the disk is full") })
	if _ = c.nodes[0].Wait(); c.nodes[0].ProcessState.ExitCode() != exitFailed {
		t.Errorf("replica 0 ended with %v", c.nodes[0].ProcessState)
	}
	c.nodes[0] = nil
	c.signal(syscall.SIGKILL, 1, 2, 3)
	c.refuses(exitFailed, "node --id 0 --data "+disk, "the disk is full", disk)
	resize("512m")
	c.startWith(0, "--data", disk)
	c.start(1) // too few to agree on anything new, but enough for a balance if both have it
	c.eventually("both have the payment", func() bool {
		_, balance, _ := c.run("balance bob")
		return balance == "2"
	})
}

// sendBulk sends large transactions that move nothing, and does not wait for them.
func (c *liveCluster) sendBulk(payer string, count uint64) {
	folder, names := c.folder()
	account := names.Accounts[payer]
	key, err := folder.Key(names, account)
	c.check(err)
	connection, err := client.Dial(c.Context(), folder.Cluster, client.Options{RetryBusy: true})
	c.check(err)
	c.Cleanup(func() { _ = connection.Close() })
	for i := range count {
		draft := ledger.Draft{Debits: []ledger.Debit{{Account: account, Nonce: 1000 + i}}, Payload: make([]byte, 120<<10)}
		_, err := connection.Send(c.Context(), connection.Sign(draft, key))
		c.check(err)
	}
}
