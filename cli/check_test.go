package cli

import (
	"strings"
	"testing"
)

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"--seeds 2", exitOK, "orthrus: 2 passed, 0 failed", ""},
		{"--protocol ISS,iss --seed 7 --verbose", exitOK, "iss, seed 7: passed", "replica="},
		{"--protocol all --seeds 1", exitOK, "rcc: 1 passed", ""},
		{"--fault mute --seed 3 --verbose", exitOK, ": mute from", ""},
		{"--fault sulk", exitUsage, "", "unknown fault"},
		{"--fault restart", exitUsage, "", "cannot be forced"},
		{"--fault spoof --protocol iss", exitUsage, "", "has no meaning for iss"},
		{"--protocol paxos", exitUsage, "", "unknown protocol"},
		{"--protocol=", exitUsage, "", "--protocol is empty"},
		{"--seeds 0", exitUsage, "", "at least 1"},
		{"--seed 18446744073709551615 --seeds 2", exitUsage, "", "there are not 2 seeds"},
	} {
		var stdout, stderr strings.Builder
		status := execute(t.Context(), strings.Fields("check "+c.args), &stdout, &stderr)
		if status != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("%s: status %d\n%s\n%s", c.args, status, &stdout, &stderr)
		}
	}
}
