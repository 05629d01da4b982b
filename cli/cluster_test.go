package cli

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func init() {
	// It pays out what it is asked to, and keeps its argument as the object's value.
	ledger.RegisterContract("test@faucet", ledger.ContractFunc(func(_ ledger.Draft, op ledger.Op, objects ledger.Objects) error {
		if err := objects.Withdraw(op.Object, op.Amount); err != nil {
			return err
		}
		return objects.Set(op.Object, op.Value)
	}))
}

func TestClusterOfEachProtocolOutlastsARestart(t *testing.T) {
	for _, protocol := range orderer.Names() {
		t.Run(protocol, func(t *testing.T) {
			if testing.Short() && protocol != settings.Default().Protocol {
				t.Skip("-short runs only the default protocol")
			}
			t.Parallel()
			c := startCluster(t, "--set view_change_timeout=2s --account alice=4 --account bob --account carol --protocol "+protocol)
			c.ok("pay --from alice=2 --to bob=2")
			c.balances("bob=2")
			c.signal(syscall.SIGKILL, 0, 1, 2, 3)
			c.start(0, 1, 2, 3)
			c.ok("call --from alice=1 --from bob=2 --deposit pot=1 --to carol=2")
			c.balances("alice=1 bob=0 carol=2 pot=1")
		})
	}
}

func TestClusterRunsOperationsInTheOrderGiven(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--account alice=9 --account bob=1 --object pot=5 --allow pot=alice --value pot=aa "+
		"--object tap=7 --allow tap=contract:test@faucet")
	c.exits(exitFailed, "call --from alice --set pot=bb --expect pot=aa", "contract-failed")
	c.ok("call --from alice --expect pot=aa --set pot=bb --expect pot=0xbb")
	c.exits(exitFailed, "call --from alice=3 --withdraw pot=8 --deposit pot=3 --to bob=8", "contract-failed")
	c.ok("call --from alice=3 --deposit pot=3 --withdraw pot=8 --to bob=8")
	c.exits(exitFailed, "call --from bob --set pot=cc", "contract-failed")
	c.exits(exitOK, "object pot", "value    0xbb\nallow    alice")

	dave := c.ok("account add dave")
	c.exits(exitFailed, "call --from dave --withdraw tap=2 --to dave=2", "contract-failed")
	c.ok("call --from dave --contract test@faucet@tap=0102:2 --to " + dave + "=2")
	c.exits(exitOK, "object tap --json", `{"balance":"5","value":"0102"`)
	const unnamed = "0x00000000000000000000000000000000000000f0"
	c.exits(exitOK, "call --from dave=1 --deposit "+unnamed+"=1", "nobody can withdraw")
	c.balances("alice=6 bob=9 pot=0 dave=1 " + dave + "=1 " + unnamed + "=1")
}

func TestClusterTakesConcurrentPaymentsFromOneAccount(t *testing.T) {
	t.Parallel()
	// More are under way than the nonce window admits, and a copy of the folder draws the same nonces.
	c := startCluster(t, "--account alice=100 --account bob --set nonce_window=2 --set view_change_timeout=2s")
	copied := filepath.Join(t.TempDir(), "copy")
	c.check(os.MkdirAll(filepath.Join(copied, "accounts"), 0o700))
	for _, name := range []string{"cluster.json", "names.json", "accounts/alice.key"} {
		c.check(os.Link(c.path(name), filepath.Join(copied, name)))
	}
	var payments sync.WaitGroup
	for _, dir := range []string{c.dir, c.dir, c.dir, c.dir, c.dir, copied, copied} {
		payments.Go(func() {
			out, err := exec.Command("orthrus", "pay", "--dir", dir, "--from", "alice=3", "--to", "bob=3", "--timeout", "1m").CombinedOutput()
			if err != nil {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
	payments.Wait()
	c.balances("alice=79 bob=21")
}

func TestClusterWithoutAQuorumNeverPaysTwice(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--account alice=10 --account bob --set view_change_timeout=2s")
	c.signal(syscall.SIGTERM, 2, 3)
	c.exits(exitFailed, "status", "2 of 4 replicas are up")
	const pay = "pay --from alice=3 --to bob=3 --json --timeout "
	unknown := c.receipt(c.exits(exitFailed, pay+"2s", "the outcome is unknown", "do not pay again"))
	if unknown.Outcome != "outcome-unknown" {
		t.Fatalf("got %+v", unknown)
	}

	// The only replicas that have seen the transaction forget it.
	c.signal(syscall.SIGKILL, 0, 1)
	c.exits(exitFailed, "resend --timeout 100ms "+unknown.ID[:8], "the outcome is unknown", unknown.Retry)
	c.exits(exitFailed, pay+"100ms", "not-sent", "paid nothing", "the earlier one is still unknown", "resend")
	c.exits(exitFailed, "pay --from alice=1 --to bob=1 --timeout 100ms", "paid nothing", "--from alice=1 --to bob=1")
	c.exits(exitFailed, "balance bob --timeout 100ms", "cannot reach the cluster")
	c.exits(exitFailed, "status", "no outcome yet: 1")

	c.start(0, 1, 2, 3)
	pending := "transactions/pending/" + unknown.ID + ".json"
	signed, err := os.ReadFile(c.path(pending))
	c.check(err)
	for range 2 {
		if out, err := exec.Command("sh", "-c", unknown.Retry).CombinedOutput(); err != nil || string(out) != "committed "+unknown.ID+"\n" {
			t.Fatalf("%s: %v: %s", unknown.Retry, err, out)
		}
		// As if the process had died before it could write the outcome down.
		c.check(os.RemoveAll(c.path("transactions/done")))
		c.check(os.WriteFile(c.path(pending), signed, 0o600))
	}
	c.exits(exitOK, "resend", "committed "+unknown.ID)
	c.exits(exitOK, "resend", "every transaction of this folder has its outcome")
	c.balances("alice=7 bob=3")
	c.signal(syscall.SIGTERM, 0, 1, 2, 3)
	c.exits(exitOK, "resend "+unknown.ID, "committed")
}

func (c *liveCluster) get(port int, path string) (int, string) {
	response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d%s", port, path))
	c.check(err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	c.check(err)
	return response.StatusCode, string(body)
}

func TestClusterServesTheMetricsThatTheManualLists(t *testing.T) {
	t.Parallel()
	c := initCluster(t, "--account alice=1")
	c.startWith(0, "--pprof")
	c.start(1, 2, 3)
	c.ok("status --wait 1m")
	manual, err := os.ReadFile("../docs/cluster.md")
	c.check(err)
	_, scrape := c.get(c.port+2, "/metrics")
	served := regexp.MustCompile(`(?m)^# TYPE orthrus_(\w+)`).FindAllStringSubmatch(scrape, -1)
	for _, metric := range served {
		if !strings.Contains(string(manual), "`"+metric[1]+"`") {
			t.Errorf("docs/cluster.md does not list %s", metric[1])
		}
	}
	asked, _ := c.get(c.port+2, "/debug/pprof/")
	unasked, _ := c.get(c.port+5, "/debug/pprof/")
	if len(served) == 0 || asked != http.StatusOK || unasked != http.StatusNotFound {
		t.Errorf("%d metrics; pprof gives %d with its flag and %d without", len(served), asked, unasked)
	}
}

func TestAFullLedgerRefusesNewAccountsAndServesTheOld(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--account alice=20 --account bob --set max_accounts=3 --set nonce_window=2")
	for _, name := range []string{"carol", "dave"} {
		c.ok("account add " + name)
	}
	c.ok("pay --from alice=1 --to carol=1")
	c.everywhere(map[string]uint64{"carol": 1})
	const pay = "pay --from alice=3 --to dave=3 --json"
	// More refusals than the nonce window must not shut the payer out.
	for _, line := range []string{"pay --from alice=1 --to dave=1", "pay --from alice=2 --to dave=2", "call --from alice --set pot=01", pay} {
		c.exits(exitFailed, line, "ledger-full", "max_accounts")
	}
	c.ok("pay --from alice=2 --to carol=2")
	c.exits(exitFailed, "resend", "nonce-reused")
	refused := c.receipt(c.exits(exitFailed, pay))
	if again := c.receipt(c.exits(exitFailed, pay)); again != refused || refused.Outcome != "ledger-full" || refused.Retry == "" {
		t.Errorf("got %+v, and then %+v", refused, again)
	}

	c.signal(syscall.SIGTERM, 0, 1, 2, 3)
	description, err := os.ReadFile(c.path("cluster.json"))
	c.check(err)
	c.check(os.WriteFile(c.path("cluster.json"), []byte(strings.Replace(string(description), `"max_accounts": 3`, `"max_accounts": 4`, 1)), 0o600))
	c.start(0, 1, 2, 3)
	if paid := c.receipt(c.ok(pay)); paid.ID != refused.ID {
		t.Errorf("the repeated command signed %s beside %s", paid.ID, refused.ID)
	}
	c.ok("resend")
	c.balances("alice=14 carol=3 dave=3")
}
