package check_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A plant is a bug that exists only in a copy of a source file. The copies reach the compiler through
// -overlay, so no binary that is built from the tree can hold one.
type plant struct {
	name  string
	edits []edit
	// caught matches the finding that must come first.
	caught string
}

// An edit replaces the sound text with the buggy one. That asks planted(name), so that one build serves all plants.
type edit struct{ file, sound, buggy string }

var plants = []plant{
	{
		name: "smaller-quorum", edits: []edit{{
			file:  "iss-base/settings/settings.go",
			sound: "return (s.Replicas + s.Faults() + 2) / 2",
			buggy: `if planted("smaller-quorum") { return (s.Replicas + s.Faults()) / 2 }; return (s.Replicas + s.Faults() + 2) / 2`,
		}},
		caught: `block \(.*\) differs`,
	},
	{
		name: "live-balance", edits: []edit{{
			file:  "orthrus/internal/escrow/inbox.go",
			sound: "amount.Sub(&account.Balance, &account.Uncovered)",
			buggy: `amount.Sub(&account.Balance, &account.Uncovered); if planted("live-balance") { amount = account.Balance }`,
		}},
		caught: `transaction \w+ is \S+ at replica \d+ but|checkpoint \d+ differs`,
	},
	{
		name: "forgotten-prepare", edits: []edit{{
			file:  "iss-base/internal/pbft/viewchange.go",
			sound: "s != nil && s.cert != nil {",
			buggy: `s != nil && s.cert != nil && (s.decided() || !planted("forgotten-prepare")) {`,
		}},
		caught: `block \(.*\) differs`,
	},
	{
		name: "skipped-refund", edits: []edit{{
			file:  "orthrus/internal/escrow/settle.go",
			sound: "x.pay(&debit.Account, &debit.Amount, from)",
			buggy: `if !planted("skipped-refund") { x.pay(&debit.Account, &debit.Amount, from) }`,
		}},
		caught: `in escrow|not conserved`,
	},
	{
		name: "unstored-vote", edits: []edit{{
			file:  "iss-base/internal/pbft/accept.go",
			sound: "in.host.Store(in.key(message.ProposalRecord, p.Block.SN, p.View), p)",
			buggy: `if !planted("unstored-vote") { in.host.Store(in.key(message.ProposalRecord, p.Block.SN, p.View), p) }`,
		}},
		caught: `contradicts its vote`,
	},
	{
		name: "panic", edits: []edit{{
			file:  "iss-base/internal/pbft/viewchange.go",
			sound: "in.clearRounds()",
			buggy: `in.clearRounds(); if planted("panic") { panic("planted") }`,
		}},
		caught: `panic: planted`,
	},
	{
		name: "any-spelling", edits: []edit{{
			file:  "iss-base/ledger/decode.go",
			sound: "!parsedCanonical(raw, body, len(tx.Witnesses)) {",
			buggy: `!parsedCanonical(raw, body, len(tx.Witnesses)) && !planted("any-spelling") {`,
		}, {
			file:  "iss-base/ledger/validate.go",
			sound: "!isCanonical(tx.Raw, tx.Witnesses) {",
			buggy: `!isCanonical(tx.Raw, tx.Witnesses) && !planted("any-spelling") {`,
		}},
		caught: `checkpoint \d+ differs`,
	},
	{
		name: "unbounded-legs", edits: []edit{{
			file:  "iss-base/replica/owed.go",
			sound: "t.legs[debtor] >= limit {",
			buggy: `t.legs[debtor] >= limit && !planted("unbounded-legs") {`,
		}},
		caught: `owed legs.*: the bound is`,
	},
	{
		name: "anyones-new-view", edits: []edit{{
			file:  "iss-base/internal/pbft/viewchange.go",
			sound: "newView.Signer != in.leaderOf(newView.View)",
			buggy: `newView.Signer != in.leaderOf(newView.View) && !planted("anyones-new-view")`,
		}},
		caught: `a new view that its leader, \d+, did not make`,
	},
	{
		name: "unshared-complaints", edits: []edit{{
			file:  "iss-base/internal/pbft/viewchange.go",
			sound: "in.host.Send(peer, in.leftOn)",
			buggy: `if !planted("unshared-complaints") { in.host.Send(peer, in.leftOn) }`,
		}},
		caught: `stay in different views`,
	},
	{
		name: "hasty-rejoin", edits: []edit{{
			file:  "iss-base/replica/rejoin.go",
			sound: "l.abstaining = true",
			buggy: `l.abstaining = !planted("hasty-rejoin")`,
		}},
		caught: `contradicts its vote|casts a new vote`,
	},
	{
		name: "unbounded-accounts", edits: []edit{{
			file:  "iss-base/replica/replica.go",
			sound: "s.AccountLimit(config.Genesis.Size())",
			buggy: `s.AccountLimit(config.Genesis.Size()); if planted("unbounded-accounts") { r.accountLimit = 1 << 30 }`,
		}},
		caught: `accounts: the bound is`,
	},
}

const (
	plantVariable = "ORTHRUS_PLANTED"
	// huntedSeeds is how many seeds a plant may last. The hunt ends at the first that fails.
	huntedSeeds = 500
)

func TestPlantedBugsAreCaught(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the protocol anew")
	}
	hunt := buildPlanted(t)
	run := func(t *testing.T, plant string, seeds int) string {
		cmd := exec.CommandContext(t.Context(), hunt, "-seeds", fmt.Sprint(seeds))
		cmd.Env = append(os.Environ(), plantVariable+"="+plant)
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return string(output)
	}
	if output := run(t, "none", 3); output != "" {
		t.Fatalf("with no bug switched on:\n%s", output)
	}
	for _, p := range plants {
		t.Run(p.name, func(t *testing.T) {
			output := run(t, p.name, huntedSeeds)
			if !regexp.MustCompile(p.caught).MatchString(output) || !strings.Contains(output, "replay: orthrus check") {
				t.Fatalf("%d seeds gave no finding like %q:\n%s", huntedSeeds, p.caught, output)
			}
			t.Log(strings.SplitN(output, "\n", 2)[0])
		})
	}
}

func buildPlanted(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	overlay := map[string]string{}
	replace := func(path, content string) {
		overlay[path] = filepath.Join(dir, fmt.Sprintf("%x.go", sha256.Sum256([]byte(path))))
		if err := os.WriteFile(overlay[path], []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var edits []edit
	for _, p := range plants {
		edits = append(edits, p.edits...)
	}
	for _, e := range edits {
		path, err := filepath.Abs(filepath.Join("..", "..", e.file))
		if err != nil {
			t.Fatal(err)
		}
		source, err := os.ReadFile(cmp.Or(overlay[path], path))
		if err != nil {
			t.Fatal(err)
		}
		if found := strings.Count(string(source), e.sound); found != 1 {
			t.Fatalf("%s has %q %d times, not once: find a new place for the plant", e.file, e.sound, found)
		}
		replace(path, strings.Replace(string(source), e.sound, e.buggy, 1))
		replace(filepath.Join(filepath.Dir(path), "planted.go"), fmt.Sprintf(
			"package %s\nimport \"os\"\nvar plant = os.Getenv(%q)\nfunc planted(name string) bool { return name == plant }\n",
			filepath.Base(filepath.Dir(path)), plantVariable))
	}
	encoded, err := json.Marshal(map[string]map[string]string{"Replace": overlay})
	overlayFile, hunt := filepath.Join(dir, "overlay.json"), filepath.Join(dir, "hunt.exe")
	if err := cmp.Or(err, os.WriteFile(overlayFile, encoded, 0o600)); err != nil {
		t.Fatal(err)
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-overlay", overlayFile, "-o", hunt, "./testdata/hunt")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return hunt
}
