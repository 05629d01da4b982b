package cli

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	replicas "github.com/orthrus-bft/orthrus/internal/session"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// clusterPatience bounds waits that end in a moment unless something is broken.
const clusterPatience = time.Minute

// liveCluster is four replicas, each a process of this binary.
type liveCluster struct {
	*testing.T
	dir   string
	port  int
	nodes [4]*exec.Cmd
}

const portsPerCluster = 12

var (
	firstPortBlock = rand.IntN(1 << 20)
	portBlocks     atomic.Int32
)

// freePorts finds a run of ports below those that the system gives to outgoing connections.
func freePorts(t *testing.T) int {
search:
	for range 100 {
		first := 12000 + (firstPortBlock+int(portBlocks.Add(1)))%1500*portsPerCluster
		for port := first; port < first+portsPerCluster; port++ {
			listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
			if err != nil {
				continue search
			}
			_ = listener.Close()
		}
		return first
	}
	t.Fatal("no free ports")
	return 0
}

// initCluster runs init with more flags, and starts nothing.
func initCluster(t *testing.T, flags string) *liveCluster {
	c := &liveCluster{T: t, dir: filepath.Join(t.TempDir(), "my cluster"), port: freePorts(t)}
	c.ok(fmt.Sprintf("init --port %d --set batch_timeout=100ms --set hold_back=200ms %s", c.port, flags))
	t.Cleanup(func() {
		c.signal(syscall.SIGKILL, 0, 1, 2, 3)
		for id := range c.nodes {
			if log := c.log(id); t.Failed() {
				t.Logf("replica %d:\n%s", id, log[max(0, len(log)-3000):])
			}
		}
	})
	return c
}

func startCluster(t *testing.T, flags string) *liveCluster {
	c := initCluster(t, flags)
	c.start(0, 1, 2, 3)
	c.ok("status --wait 1m")
	return c
}

func (c *liveCluster) check(err error) {
	if c.Helper(); err != nil {
		c.Fatal(err)
	}
}

func (c *liveCluster) path(name string) string { return filepath.Join(c.dir, name) }

func (c *liveCluster) logPath(id int) string { return fmt.Sprintf("%s-%d.log", c.dir, id) }

func (c *liveCluster) log(id int) string {
	log, _ := os.ReadFile(c.logPath(id))
	return string(log)
}

func (c *liveCluster) start(ids ...int) {
	for _, id := range ids {
		c.startWith(id)
	}
}

func (c *liveCluster) startWith(id int, flags ...string) {
	log, err := os.OpenFile(c.logPath(id), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	c.check(err)
	c.nodes[id] = exec.Command("orthrus", append([]string{"node", "--dir", c.dir, "--id", strconv.Itoa(id)}, flags...)...)
	c.nodes[id].Stderr = log
	c.check(c.nodes[id].Start())
	c.check(log.Close())
}

// signal ends replicas together. One that had ended before, or that SIGTERM does not stop cleanly, fails the test.
func (c *liveCluster) signal(signal syscall.Signal, ids ...int) {
	for _, id := range ids {
		if node := c.nodes[id]; node != nil {
			_ = node.Process.Signal(signal)
		}
	}
	for _, id := range ids {
		if node := c.nodes[id]; node != nil {
			if err := node.Wait(); (signal == syscall.SIGKILL) == node.ProcessState.Exited() || node.ProcessState.ExitCode() > 0 {
				c.Errorf("after the signal %q, replica %d ended with: %v", signal, id, err)
			}
			c.nodes[id] = nil
		}
	}
}

// run runs a command on the folder, in this process.
func (c *liveCluster) run(line string) (exit int, stdout, stderr string) {
	ctx, cancel := context.WithTimeout(context.Background(), clusterPatience)
	defer cancel()
	var out, errs bytes.Buffer
	exit = execute(ctx, append(strings.Fields(line), "--dir", c.dir), &out, &errs)
	return exit, strings.TrimSpace(out.String()), errs.String()
}

func (c *liveCluster) ok(line string) string {
	c.Helper()
	return c.exits(exitOK, line)
}

// exits runs a command that must end with a status and print each of some phrases. It returns standard output.
func (c *liveCluster) exits(want int, line string, phrases ...string) string {
	c.Helper()
	exit, stdout, stderr := c.run(line)
	if exit != want {
		c.Fatalf("%s: exit status %d, want %d\n%s\n%s", line, exit, want, stdout, stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(stdout+stderr, phrase) {
			c.Errorf("%s does not say %q:\n%s\n%s", line, phrase, stdout, stderr)
		}
	}
	return stdout
}

func (c *liveCluster) receipt(stdout string) (r receiptJSON) {
	c.check(json.Unmarshal([]byte(stdout), &r))
	return r
}

// balances checks a list of NAME=AMOUNT.
func (c *liveCluster) balances(list string) {
	c.Helper()
	for pair := range strings.FieldsSeq(list) {
		name, want, _ := strings.Cut(pair, "=")
		if got := c.ok("balance " + name); got != want {
			c.Errorf("%s has %s, want %s", name, got, want)
		}
	}
}

func (c *liveCluster) folder() (*clusterdir.Folder, clusterdir.Names) {
	folder, names, err := (&clusterFlags{dir: c.dir}).open()
	c.check(err)
	return folder, names
}

func (c *liveCluster) eventually(what string, holds func() bool) {
	c.Helper()
	for deadline := time.Now().Add(clusterPatience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.Fatalf("waited in vain until %s", what)
		}
	}
}

// everywhere waits until each replica, asked alone, gives these balances.
func (c *liveCluster) everywhere(balances map[string]uint64) {
	c.Helper()
	folder, names := c.folder()
	conns, err := replicas.Connect(folder.Cluster)
	c.check(err)
	defer conns.Close()
	for id, replica := range conns.Replicas {
		for name, want := range balances {
			address := names.Accounts[name]
			c.eventually(fmt.Sprintf("%s has %d at replica %d", name, want, id), func() bool {
				answer, err := replica.GetAccount(c.Context(), &protobufs.GetAccountRequest{Address: address[:]})
				return err == nil && *new(ledger.Amount).SetBytes(answer.Balance) == ledger.NewAmount(want)
			})
		}
	}
}

// fingerprint digests the names and contents of the files in a folder.
func (c *liveCluster) fingerprint(dir string) string {
	digest := sha256.New()
	c.check(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		fmt.Fprintf(digest, "%s %x\n", path, sha256.Sum256(content))
		return err
	}))
	return string(digest.Sum(nil))
}

// refuses runs a command that must fail with a phrase, and leave a folder as it was.
func (c *liveCluster) refuses(exit int, line, phrase, dir string) {
	c.Helper()
	before := c.fingerprint(dir)
	c.exits(exit, line, phrase)
	if c.fingerprint(dir) != before {
		c.Errorf("%s changed %s", line, dir)
	}
}
