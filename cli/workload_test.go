package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
)

func runWorkload(t *testing.T, wantStatus int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if status := execute(t.Context(), append([]string{"workload"}, args...), &out, &errs); status != wantStatus {
		t.Fatalf("%v: status %d, want %d\n%s", args, status, wantStatus, errs.String())
	}
	return out.String(), errs.String()
}

func checkInspected(t *testing.T, path string, want ...string) {
	t.Helper()
	stdout, _ := runWorkload(t, exitOK, "inspect", path, "--json")
	var fields map[string]json.RawMessage
	if err := json.Unmarshal([]byte(stdout), &fields); err != nil {
		t.Fatal(err)
	}
	for _, pair := range want {
		if key, value, _ := strings.Cut(pair, "="); string(fields[key]) != value {
			t.Errorf("%s is %s, want %s", key, fields[key], value)
		}
	}
}

func TestWorkloadGenerateThenInspect(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.csv.gz")
	generate := []string{"generate", "--transactions", "1000", "--accounts", "30", "--payments", "80", "--out", path}
	runWorkload(t, exitOK, generate...)
	checkInspected(t, path, "transactions=1000", "payments=800", "payers=30")
	if stdout, _ := runWorkload(t, exitOK, "inspect", path, "--buckets", "8"); !strings.Contains(stdout, "800 (80.0%)") {
		t.Error(stdout)
	}
	if _, stderr := runWorkload(t, exitUsage, generate...); !strings.Contains(stderr, "--force") {
		t.Error(stderr)
	}
	runWorkload(t, exitOK, append(generate, "--force")...)
	runWorkload(t, exitUsage, "generate", "--transactions", "0")
	runWorkload(t, exitUsage, "inspect", path+".absent")
	runWorkload(t, exitUsage, "inspect", path, "--buckets", "0")
}

func TestWorkloadFetchThenInspect(t *testing.T) {
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"result":{"number":"0x7","transactions":[{"from":"0x%040x","to":"0x%040x","value":"0xff","input":"0x"}]}}`, 1, 2)
	}))
	defer node.Close()
	path := filepath.Join(t.TempDir(), "trace.csv")
	runWorkload(t, exitUsage, "fetch", "--out", path)
	runWorkload(t, exitUsage, "fetch", "--rpc", node.URL, "--blocks", "9-7", "--out", path)
	runWorkload(t, exitFailed, "fetch", "--rpc", node.URL, "--blocks", "8", "--retries", "0", "--out", path)
	runWorkload(t, exitOK, "fetch", "--rpc", node.URL, "--blocks", "7-7", "--out", path)
	checkInspected(t, path, "transactions=1", "payments=1", `total_value="255"`)
}
