//go:build unix

package cli

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestTutorial types the console blocks of docs/tutorial.md into one shell, and compares what each command prints.
func TestTutorial(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../docs/tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	text := strings.Replace(string(page), "--port 7400", fmt.Sprint("--port ", freePorts(t)), 1)
	var commands, outputs []string
	for _, block := range regexp.MustCompile("(?s)```console(\n.*?)\n```").FindAllStringSubmatch(text, -1) {
		for _, step := range strings.Split(block[1], "\n$ ")[1:] {
			command, output, _ := strings.Cut(step, "\n")
			commands, outputs = append(commands, command), append(outputs, output)
		}
	}
	if len(commands) == 0 || text == string(page) {
		t.Fatal("the tutorial has no commands, or does not choose its port")
	}

	const separator = "=== next ==="
	ctx, cancel := context.WithTimeout(t.Context(), 2*clusterPatience)
	defer cancel()
	shell := exec.CommandContext(ctx, "sh", "-c", strings.Join(commands, "\necho "+separator+"\n"))
	shell.Dir, shell.WaitDelay = t.TempDir(), time.Second
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	transcript, err := shell.CombinedOutput()
	if err != nil {
		if shell.Process != nil {
			_ = shell.Cancel() // its replicas may still run
		}
		t.Fatalf("%v:\n%s", err, transcript)
	}
	for i, got := range strings.Split(string(transcript), separator+"\n") {
		pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(outputs[i]), "…", ".*") + "\n?$"
		if !regexp.MustCompile(pattern).MatchString(got) {
			t.Errorf("$ %s\n%s\nbut the tutorial shows\n%s", commands[i], got, outputs[i])
		}
	}
}
