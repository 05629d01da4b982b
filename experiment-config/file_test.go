package config_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, path := range []string{"testdata/sweep.yaml", "testdata/iss.yml"} {
		clean := read(t, path)
		utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		want := points(t, clean)
		for name, text := range map[string]string{
			"byte-order mark":  "\ufeff" + clean,
			"UTF-16":           utf16,
			"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
			"blank lines":      strings.ReplaceAll(clean, "\n", "\n \t\n"),
			"upper case":       strings.ReplaceAll(strings.ToUpper(clean), "WIDE", "wide"),
			"tabs":             strings.NewReplacer("\n    ", "\n\t  ", "\n  ", "\n\t", ": ", ":\t").Replace(clean),
			"a tab a level":    strings.ReplaceAll(clean, "  ", "\t"),
			"a code fence":     "```yaml\n" + clean + "```\n",
			"semicolons":       strings.ReplaceAll(clean, "[4, 7]", "4; 7"),
			"a title":          "My experiment\n\n" + clean,
			"no-break spaces":  strings.ReplaceAll(clean, ": ", ":\u00a0"),
			"a Latin-1 remark": "# r\xe9glages\n" + clean,
		} {
			if got, _, err := resolve(t, text); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s with %s reads differently: %v", path, name, err)
			}
		}
	}
}

func TestPathsAreFoundBesideTheConfig(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"my.yaml": "workload: My, Trace.csv", "My, Trace.csv": ""} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	e, err := config.Open(filepath.Join(dir, "my.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	got, _, err := e.Points()
	if want := filepath.Join(dir, "My, Trace.csv"); err != nil || len(got) != 1 || got[0].Run.Workload.File != want {
		t.Errorf("got %+v, %v; want one run of %s", got, err, want)
	}
}

func TestARunSurvivesYAMLAndJSON(t *testing.T) {
	want := points(t, "label: 'Yes: #1, really'\nregions: authors", "protocol=rcc", "rcc_sigma=3", "replicas=10", "stragglers=1",
		"faults=restart:1@1500ms+2s,mute:stragglers", "block_rate=0.7", "seed=18446744073709551615")[0].Run
	for name, codec := range map[string]struct {
		marshal   func(any) ([]byte, error)
		unmarshal func([]byte, any) error
	}{"YAML": {yaml.Marshal, yaml.Unmarshal}, "JSON": {json.Marshal, json.Unmarshal}} {
		var got config.Run
		text, err := codec.marshal(want)
		if err == nil {
			err = codec.unmarshal(text, &got)
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v\n got %+v\nwant %+v", name, err, got, want)
		}
	}
	text, _ := yaml.Marshal(want)
	if again := points(t, string(text)); len(again) != 1 || !reflect.DeepEqual(again[0].Run, want) {
		t.Errorf("a saved config gives %+v", again)
	}
}

func FuzzConfig(f *testing.F) {
	for _, path := range []string{"testdata/sweep.yaml", "testdata/iss.yml", "paper-faults.yaml"} {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Add("groups: &a [*a]\nfaults: &b [*b]")
	f.Add("block_rate: 1e6\nduration: auto\nepoch_window: 1\nstragglers: 1")
	f.Fuzz(func(t *testing.T, text string) {
		found, _, _ := resolve(t, text)
		for _, p := range found {
			if r := p.Run; r.Settings.Validate() != nil || r.Warmup < 0 || r.Warmup >= r.Duration || r.Drain < 0 {
				t.Errorf("accepted %+v", r)
			}
		}
	})
}
