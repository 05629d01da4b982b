package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func TestInitRefusesBadInputAndWritesNothing(t *testing.T) {
	c := &liveCluster{T: t, dir: filepath.Join(t.TempDir(), "new")}
	most := "115792089237316195423570985008687907853269984665640564039457584007913129639935"
	for flags, phrase := range map[string]string{
		"--replicas 3":                  "between 4 and",
		"--protocol raft":               "unknown protocol",
		"--protocol all":                "one value",
		"--port 65530":                  "between 1 and 65524",
		"--set batchsize=1":             "the nearest is batch_size",
		"--set rate=5":                  "rate has no meaning",
		"--set rcc_sigma=5":             "rcc_sigma has no meaning",
		"--replicas 4 --set replicas=7": "already set",
		"--set max_accounts=-1":         "max_accounts",
		"--set max_accounts=1 --account a --object p": "the genesis has 2",
		"--account a=1 --account A=2":                 "is taken",
		"--account ../a=1":                            "not a name",
		"--account a=-1":                              "not a whole decimal number",
		"--account 0x12=1":                            "0x12",
		"--account a=1 --account b=" + most:           "does not fit",
		"--account a=1 --object a":                    "is an account",
		"--object pot --object pot":                   "given twice",
		"--object pot --value pot=abc":                "even number of hex digits",
		"--account a=1 --allow pot=a":                 "make it with --object pot",
		"--account al --object p --allow p=al,ak":     "the nearest is al",
		"--object p --allow p=contract:none":          "no contract",
		"--host a.example:80":                         "ports come from --port",
		"--host 0.0.0.0":                              "--listen",
		"--host localhost,a.example":                  "loopback",
		"--host a,b,c,d,e":                            "5 hosts for 4 replicas",
	} {
		c.exits(exitUsage, "init "+flags, phrase)
		if _, err := os.Stat(c.dir); err == nil {
			t.Fatalf("init %s made the folder", flags)
		}
	}
}

func TestInitNeverOverwrites(t *testing.T) {
	c := initCluster(t, "--account alice=1")
	for _, lost := range []string{"", "cluster.json", "names.json", "accounts"} {
		if lost != "" {
			c.check(os.RemoveAll(c.path(lost)))
		}
		c.refuses(exitUsage, "init --account alice=2", "never overwritten", c.dir)
	}
}

func TestInitDealsReplicasOverHosts(t *testing.T) {
	c := &liveCluster{T: t, dir: t.TempDir()}
	c.exits(exitOK, "init --json --port 9000 --host a.example,2001:db8::1 --host c.example",
		`"peer_address":"a.example:9000"`, `"client_address":"[2001:db8::1]:9004"`, `"c.example:9006"`, `"a.example:9009"`)
}

func TestInitHasDefaultsForAClusterThatStaysUp(t *testing.T) {
	withPolicy := 0
	for _, protocol := range orderer.Names() {
		s, err := clusterSettings([]string{"protocol=" + protocol})
		policy, has := s.Options["leader_policy"]
		if err != nil || !s.ReplaceStragglers || has && policy != "blacklist" {
			t.Errorf("%s: %+v, %v", protocol, s, err)
		}
		if !has {
			continue
		}
		withPolicy++
		s, err = clusterSettings([]string{"protocol=" + protocol, "leader-policy=simple", "replace_stragglers=no"})
		if err != nil || s.ReplaceStragglers || s.Options["leader_policy"] != "simple" {
			t.Errorf("%s, overridden: %+v, %v", protocol, s, err)
		}
	}
	if withPolicy == 0 {
		t.Error("no protocol has a leader policy")
	}
}

func TestClusterCommandsRefuseBadInputBeforeTheyConnect(t *testing.T) {
	c := initCluster(t, "--account alice=5 --account bob --object pot")
	_, names := c.folder()
	c.ok("account add erin 0x" + strings.Repeat("e", 40))
	for line, phrase := range map[string]string{
		"pay --from alice=1":                                              `"to" not set`,
		"pay --from alice --to bob=0":                                     "no =",
		"pay --from alice=1 --to bob=2":                                   "unbalanced",
		"pay --from alice=1.5 --to bob=1.5":                               "whole decimal number",
		"pay --from alice=1 --to bop=1":                                   "the nearest is bob",
		"pay --from alice=1 --to 0xabc=1":                                 "0xabc",
		"pay --from alice=1 --to pot=1":                                   "shared object",
		"pay --from erin=1 --to bob=1":                                    "erin cannot pay from this folder",
		"pay --from bob=1 --from bob=1 --to bob=2":                        "debited twice",
		"pay --from bob=1 --to bob=1 --timeout 0s":                        "above 0",
		fmt.Sprintf("pay --from alice=1 --to %s=1", names.Objects["pot"]): "--deposit",
		"call --from alice=1 --to bob=1":                                  "at least one of the flags",
		"call --from alice=1 --deposit bob=1":                             "is an account",
		"call --from alice --set pot":                                     "no =",
		"call --from alice --set pot=xyz":                                 "hex digits",
		"call --from alice --set pot=" + strings.Repeat("00", 1+(64<<10)): "too-large",
		"call --from alice --contract none@pot":                           "no contract",
		"call --from alice --contract pot":                                "NAME@OBJECT",
		"balance nobody":                                                  "unknown account",
		"resend 0123456789":                                               "no transaction",
		"resend 01":                                                       "too short",
		"account add alice":                                               "is taken",
		"account add pot":                                                 "is taken",
		fmt.Sprintf("account add other %s", names.Accounts["bob"]):        "already named bob",
		"node":                              `"id" not set`,
		"node --id 4":                       "ids are 0 to 3",
		"node --id 0 --log-level loud":      "choose from",
		"node --id 0 --metrics 9090":        "HOST:PORT",
		"node --id 0 --metrics off --pprof": "needs the metrics port",
	} {
		c.refuses(exitUsage, line, phrase, c.dir)
	}
	(&liveCluster{T: t, dir: t.TempDir()}).exits(exitUsage, "status", "holds no cluster.json")
}

func TestClusterKeysArePrivate(t *testing.T) {
	c := initCluster(t, "--account alice=5")
	c.ok("account add bob")
	for key, line := range map[string]string{
		"accounts/alice.key":      "pay --from alice=1 --to bob=1",
		"accounts/bob.key":        "pay --from bob=1 --to alice=1",
		"replica-2/identity.json": "node --id 2",
	} {
		if info, err := os.Stat(c.path(key)); err != nil || info.Mode().Perm() != 0o600 {
			t.Fatalf("%s: %v, %v", key, info, err)
		}
		c.check(os.Chmod(c.path(key), 0o640))
		c.exits(exitUsage, line, "chmod 600")
	}
}

func TestAccountAddTakesACopiedKey(t *testing.T) {
	c := initCluster(t, "--account alice=5 --account bob")
	_, names := c.folder()
	c.check(os.Rename(c.path("accounts/bob.key"), c.path("accounts/alice.key")))
	c.exits(exitUsage, "pay --from alice=1 --to bob=1", "is the key of "+names.Accounts["bob"].String())
	c.check(os.Remove(c.path("names.json")))
	c.exits(exitOK, "account add alice", names.Accounts["bob"].String())
	c.exits(exitOK, "account list --json", `"key":true`)
}
