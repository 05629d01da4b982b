package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orthrus-bft/orthrus/cli"
	"github.com/orthrus-bft/orthrus/deployment/conformance"
)

func TestConformance(t *testing.T) { conformance.Run(t, "lockstep") }

func TestItAppearsInTablesAndFigures(t *testing.T) {
	out := filepath.Join(t.TempDir(), "results")
	os.Args = []string{
		"orthrus", "run", "--protocol", "lockstep,iss", "--on", "sim", "--network", "wan",
		"--rate", "200", "--duration", "5s", "--out", out,
	}
	if status := cli.Main(); status != 0 {
		t.Fatalf("exit status %d", status)
	}
	for _, pattern := range []string{"result-summary.csv", "report.html", "figures/*.svg"} {
		paths, _ := filepath.Glob(filepath.Join(out, pattern))
		named := false
		for _, path := range paths {
			content, err := os.ReadFile(path)
			named = named || (err == nil && strings.Contains(string(content), "lockstep"))
		}
		if !named {
			t.Errorf("%s does not name the protocol", pattern)
		}
	}
}
