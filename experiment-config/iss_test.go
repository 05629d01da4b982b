package config_test

import (
	"reflect"
	"strings"
	"testing"
)

func TestISSConfigEqualsItsTranslation(t *testing.T) {
	const ours = `
protocol: iss
log_level: warn
replicas: 8
stragglers: 1
epoch_length: 8
epoch_window: 1
block_rate: 80
nonce_window: 5000
seed: 7
leader_policy: backoff
leader_ban: 3
buckets_per_replica: 4
batch_size: 128
batch_timeout: 100ms
view_change_timeout: 20s
duration: 6s
rate: 2000
payload_bytes: 250
`
	theirs := read(t, "testdata/iss.yml")
	for change, sets := range map[[2]string]string{
		{}: "",
		{"SegmentLength: 0", "SegmentLength: 32"}:        "epoch_length=32",
		{"FixBatchRate: true", "FixBatchRate: false"}:    "block_rate=0",
		{"Checkpoints: true", "Checkpoints: false"}:      "epoch_window=default",
		{"Backoff", "Single"}:                            "leader_policy=single epoch_length=64 block_rate=10",
		{"SignRequests: true", "SignRequests: false"}:    "signatures=off",
		{"RequestRate: 250", "RequestRate: -1"}:          "rate=max",
		{"ClientRunTime: 6000", "ClientRunTime: 0"}:      "duration=default",
		{"Straggler", "EpochStart"}:                      "stragglers=0 faults=crash:1@0s",
		{"Straggler", "EpochEnd"}:                        "stragglers=0 faults=crash:1@700ms",
		{"Straggler", "SilentStraggler"}:                 "stragglers=0 faults=mute:1",
		{"Straggler", "ByzantineStraggler"}:              "",
		{"Straggler", "Equivocation"}:                    "stragglers=0 faults=equivocate:1",
		{"Failures: 1", "Failures: 0\nStragglerCnt: 2"}:  "stragglers=2",
		{"UseTLS: true", "ContractProportion: 30"}:       "protocol=orthrus payments=70",
		{"Straggler", "ByzantineStraggler\nGasfee: '0'"}: "protocol=orthrus faults=rank-lowest:stragglers",
		{"UseTLS: true", "network: wan"}:                 "network=wan",
	} {
		got := points(t, strings.Replace(theirs, change[0], change[1], 1), "replicas=8")
		if want := points(t, ours, strings.Fields(sets)...); !reflect.DeepEqual(got, want) {
			t.Errorf("with %q:\n got %+v\nwant %+v", change[1], got, want)
		}
	}
}

func TestISSKeysWithoutEffectAreListedOnce(t *testing.T) {
	_, notes, err := resolve(t, read(t, "testdata/iss.yml"))
	if want := "no effect here: UseTLS, OutMessageBufsize, Manager"; err != nil || !strings.HasSuffix(notes[len(notes)-1], want) {
		t.Errorf("got %q, %v; want %q", notes, err, want)
	}
}

func TestISSRefusals(t *testing.T) {
	for change, want := range map[[2]string]string{
		{"Pbft", "HotStuff"}:                   "my.yaml:6 (Orderer): the orderer HotStuff is not supported",
		{"Backoff", "Combined"}:                `my.yaml:16 (LeaderPolicy): leader_policy is "combined"`,
		{"BatchSize", "BatchSise"}:             `my.yaml:19: unknown key "BatchSise"; the nearest is BatchSize`,
		{"BatchSize: 128", "BatchSize: 0"}:     "my.yaml:19 (BatchSize): batch_size is 0",
		{"Timeout: 100", "Timeout: TIMEOUT"}:   `my.yaml:20 (BatchTimeout): "timeout" is not a whole number`,
		{"Straggler", "Never"}:                 `"never" is none of EpochStart`,
		{"Timeout: 20000", "Timeout: 500"}:     "(ViewChangeTimeout): view_change_timeout is 500ms",
		{"RandomSeed: 7", "RandomSeed: [1,2]"}: "RandomSeed takes one value",
	} {
		_, _, err := resolve(t, strings.Replace(read(t, "testdata/iss.yml"), change[0], change[1], 1))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with %q: got %v, want %s", change[1], err, want)
		}
	}
}
