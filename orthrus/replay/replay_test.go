package replay_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
	"github.com/orthrus-bft/orthrus/orthrus/replay"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func vectors(t testing.TB) []string {
	paths := must(filepath.Glob("testdata/*.jsonl"))
	if len(paths) == 0 {
		t.Fatal("testdata has no logs")
	}
	return paths
}

func replayToJSON(t *testing.T, log []byte) []byte {
	t.Helper()
	result, err := replay.Run(bytes.NewReader(log))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := result.WriteJSON(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestVectors(t *testing.T) {
	for _, path := range vectors(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var got, want map[string]any
			expected := must(os.ReadFile(strings.TrimSuffix(path, ".jsonl") + ".result.json"))
			if err := errors.Join(json.Unmarshal(replayToJSON(t, must(os.ReadFile(path))), &got), json.Unmarshal(expected, &want)); err != nil {
				t.Fatal(err)
			}
			if !reflect.DeepEqual(got, want) {
				t.Errorf("got  %v\nwant %v", got, want)
			}
		})
	}
}

// keep feeds a log to a Keeper, and leaves tasks out as a stopping replica would.
func keep(t *testing.T, source []byte, log io.Writer) *replay.Keeper {
	reader := must(replay.NewReader(bytes.NewReader(source)))
	keeper := replay.Keep(escrow.New(reader.Config()), reader.Config(), log)
	var out []execution.Task
	for {
		b, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return keeper
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, task := range out {
			task.Run()
			keeper.Finish(task)
		}
		keeper.Append(b)
		out = nil
		for task := keeper.Next(); task != nil; task = keeper.Next() {
			out = append(out, task)
		}
	}
}

func TestAKeptLogReplaysToTheLiveResult(t *testing.T) {
	sources := [][]byte{[]byte(callLog)}
	for _, path := range vectors(t) {
		sources = append(sources, must(os.ReadFile(path)))
	}
	for _, source := range sources {
		var log, live bytes.Buffer
		if err := keep(t, source, &log).WriteResult(&live); err != nil {
			t.Fatal(err)
		}
		if replayed := replayToJSON(t, log.Bytes()); !bytes.Equal(replayed, live.Bytes()) {
			t.Errorf("replayed %s\nlive     %s", replayed, &live)
		}
	}
}

func TestAKeeperHasNoResultAfterARestore(t *testing.T) {
	cfg := execution.Config{Instances: 1}
	source := escrow.New(cfg)
	source.Checkpoint(1, 0)
	keeper := replay.Keep(escrow.New(cfg), cfg, io.Discard)
	must(keeper.Restore(execution.Drain(source).Snapshots[0].State))
	if err := keeper.WriteResult(io.Discard); !errors.Is(err, replay.ErrIncomplete) {
		t.Errorf("got %v", err)
	}
}

func TestAKeeperReportsAFailedWrite(t *testing.T) {
	closed, log := io.Pipe()
	_ = closed.Close()
	if err := keep(t, []byte(callLog), log).WriteResult(io.Discard); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

const (
	alice = "0x00000000000000000000000000000000000000a0"
	bob   = "0x00000000000000000000000000000000000000b1"

	genesis = `{"format":"orthrus-log/1","instances":2,"accounts":{"` + alice + `":"4"}}` + "\n"
	debit   = `{"account":"` + alice + `","nonce":0,"amount":"1"}`
	credit  = `{"account":"` + bob + `","amount":"1"}`
	payment = `{"id":"t","debits":[` + debit + `],"credits":[` + credit + `]}`

	// Alice is in instance 1 by assignment, and calls a contract that copies the payload to another object.
	callLog = `{"format":"orthrus-log/1","instances":2,"accounts":{"` + alice + `":"4"},"assign":{"` + alice + `":1}}
{"instance":1,"sn":0,"rank":1,"state":[0,0],"txs":[{"id":"t","debits":[` + debit + `],"credits":[` + credit + `],"ops":[{"object":"` + bob + `","op":"call","contract":"note"}],"payload":"beef"}]}
{"instance":0,"sn":0,"rank":0}`
)

func init() {
	ledger.RegisterContract("note", ledger.ContractFunc(func(tx ledger.Draft, _ ledger.Op, objects ledger.Objects) error {
		return objects.Set(ledger.Address{0xcc}, tx.Payload)
	}))
}

func TestTheResultHasObjectsThatOnlyAContractNames(t *testing.T) {
	result := must(replay.Run(strings.NewReader(callLog)))
	if value := result.Objects[ledger.Address{0xcc}].Value; string(value) != "\xbe\xef" {
		t.Errorf("value %x in %+v", value, result)
	}
}

func block(txs string) string {
	return `{"instance":0,"sn":0,"rank":1,"state":[0,0],"txs":[` + txs + "]}\n"
}

func TestABlockWhoseCutNeverArrivesStaysUnexecuted(t *testing.T) {
	result := must(replay.Run(strings.NewReader(genesis + strings.Replace(block(payment), "[0,0]", "[0,1]", 1))))
	if result.Unexecuted != 1 || len(result.Receipts)+len(result.Pending) != 0 {
		t.Errorf("got %+v", result)
	}
}

func TestBadLogsAreRefusedByLine(t *testing.T) {
	edit := func(old, replacement string) string {
		return strings.Replace(genesis+"\n"+block(payment), old, replacement, 1)
	}
	for log, want := range map[string]string{
		"":                                        "the log is empty",
		block(""):                                 "line 1: not the genesis line",
		edit("log/1", "log/2"):                    `line 1: the format is "orthrus-log/2"`,
		edit(`"instances":2`, `"instances":0`):    `line 1: "instances" must be`,
		edit(`"4"`, `"-4"`):                       "line 1: account " + alice + `: amount "-4"`,
		edit(`"4"}`, `"4"},"assign":{"a0":1}`):    `address "a0" is not 40 hex digits`,
		edit(`"instance":0`, `"instance":1`):      `line 3: transaction "t": it has no leg in instance 1`,
		edit(`"instance":0`, `"instance":2`):      "line 3: instance 2 is not from 0 to 1",
		edit(`"sn":0`, `"sn":1`):                  "line 3: the next sn of instance 0 is 0, not 1",
		edit(`"sn":0,`, ``):                       "line 3: a block needs",
		edit(`"rank":1`, `"rank":-1`):             `line 3: "rank" must be a whole number`,
		edit(`[0,0]`, `[0]`):                      `line 3: "state" needs a count for each`,
		edit(`"txs"`, `"tx"`):                     `line 3: unknown field "tx"`,
		edit(`"id":"t",`, ``):                     `"id" is missing`,
		edit(`"nonce":0,`, ``):                    `debit 1: "nonce" is missing`,
		edit(`"amount":"1"`, `"amount":"2"`):      `line 3: transaction "t": unbalanced`,
		edit(`"amount":"1"`, `"amount":1`):        `"txs.debits.amount" must be a string`,
		edit(debit, debit+","+debit):              "is debited twice",
		edit("]}]}", "]}"):                        "line 3: the JSON is cut short",
		edit("]}]}", "]}]} {}"):                   "line 3: text follows",
		edit(`"credits"`, `"ops":[{}],"credits"`): "operation 1: unknown operation",

		genesis + block(payment+","+strings.Replace(payment, `"nonce":0`, `"nonce":1`, 1)): "a different transaction has the same id",
	} {
		if _, err := replay.Run(strings.NewReader(log)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", log, err, want)
		}
	}
}

func FuzzRun(f *testing.F) {
	f.Add([]byte(callLog))
	for _, path := range vectors(f) {
		if log := must(os.ReadFile(path)); len(log) < 4<<10 {
			f.Add(log)
		}
	}
	f.Fuzz(func(t *testing.T, source []byte) {
		if _, err := replay.Run(bytes.NewReader(source)); err != nil {
			return
		}
		keeper := keep(t, source, io.Discard)
		if err := keeper.WriteResult(io.Discard); err != nil || !keeper.Totals().Conserved() {
			t.Errorf("error %v, totals %+v", err, keeper.Totals())
		}
	})
}
