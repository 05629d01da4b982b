package config_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func TestSweeps(t *testing.T) {
	file := read(t, "testdata/sweep.yaml")
	for name, c := range map[string]struct {
		text string
		sets []string
		want string
	}{
		"protocols change fastest":        {file, nil, "orthrus/4/1 iss/4/1 orthrus/7/1 iss/7/1 orthruswide/4/1 orthruswide/7/1"},
		"a flag overrides the file":       {file, []string{"replicas=10"}, "orthrus/10/1 iss/10/1 orthruswide/10/1"},
		"a variant keeps its protocol":    {file, []string{"protocol=ISS"}, "iss/4/1 iss/7/1"},
		"repeats count seeds up":          {"", []string{"repeat=3", "seed=5"}, "orthrus/4/5 orthrus/4/6 orthrus/4/7"},
		"only its protocol sweeps a key":  {"", []string{"protocol=orthrus,rcc", "rcc_sigma=0,4"}, "orthrus/4/1 rcc/4/1 rcc/4/1"},
		"groups lie over the base":        {"seed: 3\ngroups:\n- {protocol: mir}\n- {replicas: [5, 6]}", nil, "mir/4/3 orthrus/5/3 orthrus/6/3"},
		"groups made equal run once":      {"groups:\n- {replicas: 5}\n- {replicas: 6}", []string{"replicas=8"}, "orthrus/8/1"},
		"a list of lists sweeps faults":   {"faults: [[], [crash:1@2s]]", nil, "orthrus/4/1 orthrus/4/1"},
		"a list of faults is one setting": {"replicas: 7\nfaults: [crash:1@2s, mute]", nil, "orthrus/7/1"},
	} {
		got := each(points(t, c.text, c.sets...), func(r config.Run) string {
			return fmt.Sprintf("%s%s/%d/%d", r.Settings.Protocol, r.Label, r.Settings.Replicas, r.Workload.Seed)
		})
		if got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestAllMeansEveryRegisteredProtocol(t *testing.T) {
	got := strings.Fields(each(points(t, "protocol: all"), func(r config.Run) string { return r.Settings.Protocol }))
	if slices.Sort(got); !slices.Equal(got, orderer.Names()) {
		t.Errorf("all is %v, want %v", got, orderer.Names())
	}
}

func TestRefusalsSayWhereAndWhy(t *testing.T) {
	for text, want := range map[string]string{
		"rate: 5\nbatchsiz: 4":                   `my.yaml:2: unknown key "batchsiz"; the nearest is batch_size`,
		"sigma: 4":                               `the nearest is rcc_sigma`,
		"varients: []":                           `the nearest is variants`,
		"groups:\n- rate: 5\n  seeed: 1":         `my.yaml:3: unknown key "seeed"; the nearest is seed`,
		"\nreplicas: [4, 3]":                     `my.yaml:2: replicas is 3`,
		"replicas: 4.5":                          `not a whole number`,
		"protocol: pbft":                         `unknown protocol "pbft"`,
		"leader_policy: best":                    `my.yaml:1: leader_policy is "best"`,
		"faults: crash:2@1s":                     `tolerate only f = 1: use at least 7 replicas`,
		"faults: [crash:1@1s, mute:1]":           `tolerate only f = 1`,
		"faults: crash:1@20s":                    `the load ends at 20s`,
		"faults: explode:1":                      `explode`,
		"faults: crash:1@9":                      `needs a number and a unit`,
		"protocol: iss\nfaults: spoof":           `my.yaml:2: faults: .*spoof`,
		"stragglers: 1\nview_change_timeout: 5s": `my.yaml:2: view_change_timeout is 5s, but a straggler proposes only every 5s`,
		"duration: 20":                           `a number and a unit`,
		"duration: 5s\nwarmup: 5s":               `leaves nothing`,
		"rate: fast":                             `not a number, max or peak`,
		"rate: NaN":                              `not a number`,
		"rate: 0":                                `must be above 0`,
		"rate: peak":                             `set block_rate`,
		"rate:":                                  `rate has no value`,
		"rate: 1,500":                            `could be one number or a list`,
		"skew: 0,6":                              `could be one number or a list`,
		"rate: 5\nrate: 6":                       `my.yaml:2: rate is already set at .*my.yaml:1`,
		"workload:\n  file: x":                   `keys are flat`,
		"network: mars":                          `choose from loopback, lan, wan`,
		"regions: [paris, mars]":                 `regions is "mars"`,
		"payments: 101":                          `percentage`,
		"on: sim\nsim_bundle: 100":               `must divide batch_size`,
		"variants:\n- protocol: iss":             `needs a label`,
		"rate: 5\n---\nrate: 6":                  `second document`,
		"label: caf\xe9":                         `my.yaml:1: label has bytes of an unknown encoding`,
		"# nothing":                              `has no settings`,
		"rate: [1":                               `not valid YAML`,
		"repeat: 1000\nreplicas: [4,5,6,7]\nrate: [1, 2, 3]": `more than 10000 runs`,
	} {
		if _, _, err := resolve(t, text); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for sets, want := range map[string]string{
		"rate=2000":                            "",
		"block_rate=16 rate=60000":             "",
		"block_rate=16 rate=70000":             "above the 65536",
		"block_rate=16 rate=100":               "too low to fill batches",
		"batch_size=4096 rate=100":             "too low to fill batches",
		"block_rate=1 rate=4000 stragglers=1":  "between two blocks of the slowest leader",
		"protocol=iss rcc_sigma=4 rate=2k":     "rcc_sigma has no effect",
		"block_rate=16 rate=max payments=100%": "",
	} {
		_, warnings, err := resolve(t, "", strings.Fields(sets)...)
		if got := strings.Join(warnings, "\n"); err != nil || !strings.Contains(got, want) || (want == "") != (got == "") {
			t.Errorf("%s: got %q, %v; want %q", sets, got, err, want)
		}
	}
}

func TestAutomaticTimesSpanWholeCycles(t *testing.T) {
	for sets, window := range map[string]time.Duration{
		"replicas=8":                         16 * time.Second,
		"replicas=128":                       32 * time.Second,
		"replicas=8 stragglers=1":            20 * time.Second,
		"replicas=128 stragglers=1":          160 * time.Second,
		"replicas=128 stragglers=1 cycles=3": 240 * time.Second,
		"replicas=128 stragglers=1 epoch_window=1 epoch_length=32": 320 * time.Second,
	} {
		r := points(t, "block_rate: 16\nduration: auto", strings.Fields(sets)...)[0].Run
		if got := r.Duration - r.Warmup; got != window {
			t.Errorf("%s: the window is %v, want %v", sets, got, window)
		}
		if r.Drain <= r.Settings.Timeout()+r.Settings.SlowestPeriod() {
			t.Errorf("%s: a drain of %v does not outlast a view change and the slowest leader", sets, r.Drain)
		}
	}
}

func TestPresetsResolve(t *testing.T) {
	for _, name := range config.Presets() {
		e, err := config.Open(name)
		if err != nil {
			t.Fatal(err)
		}
		if _, _, err := e.Points(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		e.Quick()
		quick, _, err := e.Points()
		if err != nil || len(quick) == 0 {
			t.Errorf("%s --quick: %d points, %v", name, len(quick), err)
		}
		for _, p := range quick {
			s := p.Run.Settings
			if s.Replicas > 32 || p.Run.Seed != 1 {
				t.Errorf("%s --quick has n=%d, seed %d", name, s.Replicas, p.Run.Seed)
			}
			if strings.HasPrefix(name, "paper-") && p.Run.Label == "" && (s.EpochWindow != 1 || s.ReplaceStragglers) {
				t.Errorf("%s departs from the paper without a label", name)
			}
			if d := config.Default().Settings; p.Run.Label == "defaults" && (s.EpochWindow != d.EpochWindow || s.EpochLength != d.EpochLength) {
				t.Errorf("%s: the variant with our defaults has %+v", name, s)
			}
		}
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	documented := map[string]string{}
	row := regexp.MustCompile("(?m)^\\| `([a-z_]+)` \\| ([^|]*) \\|")
	page, _, _ := strings.Cut(read(t, "../docs/configuration.md"), "## ISS config files")
	_, page, _ = strings.Cut(page, "## Keys")
	for _, match := range row.FindAllStringSubmatch(page, -1) {
		documented[match[1]] = match[2]
	}
	protocols := "protocol: all"
	plain := fmt.Sprintf("%+v", points(t, protocols))
	for _, key := range config.Keys() {
		value, ok := documented[key]
		if delete(documented, key); !ok {
			t.Errorf("docs/configuration.md has no row for %s", key)
			continue
		}
		// Setting a key to its documented default must change nothing.
		if value = strings.Trim(value, "`"); key == "protocol" {
			if value != config.Default().Settings.Protocol {
				t.Errorf("the default protocol is not %s", value)
			}
		} else if got := fmt.Sprintf("%+v", points(t, protocols, key+"="+value)); got != plain {
			t.Errorf("the default of %s is not %q", key, value)
		}
	}
	for key := range documented {
		t.Errorf("docs/configuration.md has a row for %s, which is no key", key)
	}
}
