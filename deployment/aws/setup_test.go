//go:build linux

package aws

import (
	"context"
	"encoding/base64"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/ssh"

	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
	config "github.com/orthrus-bft/orthrus/experiment-config"
)

const operatorAddress = "203.0.113.7"

var must = sshtest.Must

// isolate leaves the SDK nothing but made-up credentials and one endpoint.
func isolate(t *testing.T, endpoint string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "") // so that it is restored
			must(t, os.Unsetenv(name))
		}
	}
	home := t.TempDir()
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": endpoint, "AWS_EC2_METADATA_DISABLED": "true",
		"AWS_ACCESS_KEY_ID": "MADEUPKEY", "AWS_SECRET_ACCESS_KEY": "made-up-secret",
		"AWS_CONFIG_FILE": filepath.Join(home, "none"), "AWS_SHARED_CREDENTIALS_FILE": filepath.Join(home, "none"),
		"XDG_CONFIG_HOME": filepath.Join(home, sshtest.Awkward),
	} {
		t.Setenv(name, value)
	}
}

// account connects to the stand-in, whose instances from now on boot into an
// SSH server that knows only the keys in their user data.
func (s *standIn) account() *Account {
	t := s.t
	sshtest.NeedClient(t)
	a, err := Connect(t.Context(), zerolog.Nop())
	must(t, err)
	a.pace = pace{firstPause: time.Millisecond, longestPause: 5 * time.Millisecond, propagation: time.Minute, patience: time.Minute, login: time.Minute}
	a.ownAddress = func(context.Context) (string, error) { return operatorAddress, nil }

	// Holding the port on 127.0.0.1 keeps other tests from binding it on all addresses.
	reserved, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = reserved.Close() })
	a.sshPort = reserved.Addr().(*net.TCPAddr).Port

	tools := t.TempDir()
	must(t, os.WriteFile(filepath.Join(tools, "cloud-init"), []byte("#!/bin/sh\n"), 0o700))
	must(t, os.WriteFile(filepath.Join(tools, "systemctl"), []byte("#!/bin/sh\n[ -z \"$TIMER_BROKEN\" ]\n"), 0o700))
	s.boot = func(i *resource) {
		data := userDataOf(t, i)
		server := sshtest.Config{Env: []string{"PATH=" + tools + ":" + os.Getenv("PATH")}}
		var errs [3]error
		server.HostKey, errs[0] = ssh.ParsePrivateKey([]byte(data.HostKeys["ed25519_private"]))
		server.UserKey, _, _, _, errs[1] = ssh.ParseAuthorizedKey([]byte(data.AuthorizedKeys[0]))
		i.server, errs[2] = sshtest.Listen(net.JoinHostPort(i.public, strconv.Itoa(a.sshPort)), server)
		if errs != [3]error{} {
			t.Errorf("boot %s: %v", i.id, errs)
		}
	}
	return a
}

func userDataOf(t *testing.T, i *resource) (data cloudConfig) {
	text, err := base64.StdEncoding.DecodeString(i.request.Get("UserData"))
	if err != nil || !strings.HasPrefix(string(text), "#cloud-config\n") || len(text) > 16<<10 || yaml.Unmarshal(text, &data) != nil {
		t.Errorf("cloud-init would not take this user data (%v):\n%s", err, text)
	}
	return data
}

// points resolves settings, given as key=value, on top of a WAN on AWS.
func points(t *testing.T, settings ...string) []config.Point {
	t.Helper()
	var e config.Experiment
	if !strings.Contains(strings.Join(settings, " "), "network=") {
		settings = append(settings, "network=wan")
	}
	for _, setting := range append(settings, "on=aws") {
		key, value, _ := strings.Cut(setting, "=")
		must(t, e.Set("test", key, value))
	}
	all, _, err := e.Points()
	must(t, err)
	return all
}

func planFor(t *testing.T, settings ...string) Plan {
	t.Helper()
	plan, err := NewPlan(points(t, settings...))
	must(t, err)
	return plan
}

func (s *standIn) wantNothingLeft() {
	s.t.Helper()
	for _, r := range s.alive("") {
		s.t.Errorf("%s is left in %s", r.id, r.region)
	}
	dir, err := accessDir("")
	must(s.t, err)
	if left := sshtest.Leftovers(dir); len(left) > 0 {
		s.t.Errorf("keys are left: %v", left)
	}
}
