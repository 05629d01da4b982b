package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	_ "github.com/orthrus-bft/orthrus/protocols"
)

// resolve reads a config's text as my.yaml, and overrides it with each KEY=VALUE.
func resolve(t *testing.T, text string, sets ...string) ([]config.Point, []string, error) {
	t.Helper()
	e := &config.Experiment{}
	if text != "" {
		path := filepath.Join(t.TempDir(), "my.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		var err error
		if e, err = config.Open(path); err != nil {
			return nil, nil, err
		}
	}
	for _, set := range sets {
		key, value, _ := strings.Cut(set, "=")
		if err := e.Set("--set", key, value); err != nil {
			return nil, nil, err
		}
	}
	points, warnings, err := e.Points()
	return points, append(warnings, e.Notes...), err
}

func points(t *testing.T, text string, sets ...string) []config.Point {
	t.Helper()
	found, _, err := resolve(t, text, sets...)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// each joins what describe says of every point.
func each(points []config.Point, describe func(config.Run) string) string {
	var words []string
	for _, p := range points {
		words = append(words, describe(p.Run))
	}
	return strings.Join(words, " ")
}
