//go:build linux

package aws

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/orthrus-bft/orthrus/deployment/internal/hostfile"
	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

func up(t *testing.T, a *Account, settings ...string) []hostfile.Host {
	t.Helper()
	path, err := a.Up(t.Context(), planFor(t, settings...))
	must(t, err)
	hosts, err := hostfile.Read(path)
	must(t, err)
	return hosts
}

// admitted lists the rules of all of an instance's groups.
func (s *standIn) admitted(i *resource) (rules []string) {
	for _, group := range s.alive("sg-") {
		if slices.Contains(numbered(i.request, groupsOfInstance), group.id) {
			rules = append(rules, group.rules...)
		}
	}
	return slices.Sorted(slices.Values(rules))
}

func (s *standIn) wantOnlyClusterAndOperatorAdmitted(byPublicAddress bool) {
	s.t.Helper()
	instances := s.alive("i-")
	for _, i := range instances {
		want := []string{"22-22 " + operatorAddress + "/32", "0-65535 " + numbered(i.request, groupsOfInstance)[0]}
		for _, peer := range instances {
			if byPublicAddress {
				want = append(want, "0-65535 "+peer.public+"/32")
			}
		}
		if got := s.admitted(i); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			s.t.Fatalf("%s admits %q, want %q", i.id, got, want)
		}
	}
}

func TestUpStatusDown(t *testing.T) {
	s := newStandIn(t)
	s.loseReplies, s.capacity["us-east-1a"], s.capacity["us-east-1b"] = true, 0, 1
	a := s.account()
	hosts := up(t, a, "replicas=9", "aws_loaders=1", "aws_time_limit=2h")

	paper := []string{"eu-west-3", "us-east-1", "ap-southeast-2", "ap-northeast-1"}
	for k, h := range hosts[:9] {
		if h.Region != paper[k%4] || h.Role != hostfile.Replica {
			t.Errorf("replica %d is on %#v", k, h)
		}
	}
	if got := len(s.alive("i-")); got != 10 || len(hosts) != 10 || hosts[9].Role != hostfile.Load {
		t.Fatalf("%d instances and the hosts %v, want 9 replicas and a load machine", got, hosts)
	}
	s.wantOnlyClusterAndOperatorAdmitted(true)
	for _, i := range s.alive("i-") {
		sshtest.Mentions(t, i.request.Encode(), "InstanceType=c5a.2xlarge", "ImageId=ami-"+i.region+"-9",
			"InstanceInitiatedShutdownBehavior=terminate", "Ebs.DeleteOnTermination=true", "ResourceType=volume")
		expires, err := time.Parse(time.RFC3339, i.tags[tagExpires])
		if left := time.Until(expires); err != nil || left > 2*time.Hour || left < 110*time.Minute {
			t.Errorf("%s expires in %v (%v), want 2h", i.id, left, err)
		}
		sshtest.Mentions(t, userDataOf(t, i).Files[0].Content, "OnCalendar="+expires.Format(time.DateTime)+" UTC")
	}

	must(t, forgetAccess("")) // the local state is lost
	found, err := a.Status(t.Context(), Scope{})
	if err != nil || len(found) != 14 {
		t.Errorf("status: %d resources, %v; want 10 instances and 4 groups", len(found), err)
	}
	s.loseReplies = false
	for _, want := range []Removed{{Instances: 10, Groups: 4}, {}} {
		if got, err := a.Down(t.Context(), Scope{Cluster: "default"}); err != nil || got != want {
			t.Errorf("down: %+v, %v; want %+v", got, err, want)
		}
		s.wantNothingLeft()
	}
	if s.throttled == 0 {
		t.Error("no call was throttled")
	}
}

func TestLANIsOneZoneOfSpotInstances(t *testing.T) {
	s := newStandIn(t)
	s.capacity["eu-west-3a"] = 3
	up(t, s.account(), "network=lan", "aws_spot=true")
	for _, i := range s.alive("i-") {
		if i.zone != "eu-west-3b" {
			t.Errorf("%s is in %s, not in the first zone with room for all", i.id, i.zone)
		}
		sshtest.Mentions(t, i.request.Encode(), "MarketType=spot", "SpotInstanceType=one-time")
	}
	s.wantOnlyClusterAndOperatorAdmitted(false)
}

func TestLargeClusterFitsTheRuleQuota(t *testing.T) {
	sshtest.SkipIfShort(t)
	s := newStandIn(t)
	a := s.account()
	s.boot = nil
	l, err := a.newLaunch(planFor(t, "replicas=128", "regions=authors").clusters[0])
	must(t, err)
	operator, err := parseOperator(operatorAddress)
	must(t, err)
	must(t, l.atEachSite(t.Context(), (*site).survey))
	must(t, l.atEachSite(t.Context(), func(s *site, ctx context.Context) error { return s.createGroups(ctx, operator) }))
	_, err = l.startMachines(t.Context())
	must(t, err)
	s.wantOnlyClusterAndOperatorAdmitted(true)
	must(t, l.down())
	s.wantNothingLeft()
}

func TestFailedUpLeavesNothing(t *testing.T) {
	refuseIn := func(where, what, code string) func(*standIn, *Account) {
		return func(s *standIn, _ *Account) {
			s.before = func(region, action string) string {
				if region == where && action == what {
					return code
				}
				return ""
			}
		}
	}
	for name, c := range map[string]struct {
		spoil func(*standIn, *Account)
		want  []string
	}{
		"capacity":   {func(s *standIn, _ *Account) { s.capacity["ap-southeast-2"] = 0 }, []string{"ap-southeast-2", "InsufficientInstanceCapacity", "other regions"}},
		"quota":      {refuseIn("us-east-1", "RunInstances", "VcpuLimitExceeded"), []string{"us-east-1", "8 vCPUs", "L-1216C47A"}},
		"permission": {refuseIn("eu-west-3", "AuthorizeSecurityGroupIngress", codeForbidden), []string{"eu-west-3", "IAM"}},
		"throttling": {refuseIn("eu-west-3", "RunInstances", "RequestLimitExceeded"), []string{"eu-west-3", "throttling"}},
		"instance dies": {func(s *standIn, _ *Account) {
			s.boot = func(i *resource) { i.shutDown("Client.VolumeLimitExceeded") }
		}, []string{"instance i-", "VolumeLimitExceeded"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStandIn(t)
			a := s.account()
			c.spoil(s, a)
			_, err := a.Up(t.Context(), planFor(t))
			sshtest.FailsWith(t, err, c.want...)
			if len(s.resources) == 0 {
				t.Error("nothing was made, so nothing was rolled back")
			}
			s.wantNothingLeft()
			if tries := s.calls["ap-southeast-2 RunInstances"]; name == "capacity" && tries != 3 {
				t.Errorf("%d launches in the full region, want one for each of 3 zones", tries)
			}
		})
	}
}

func TestMachineWithoutItsTimeLimitIsNotKept(t *testing.T) {
	t.Setenv("TIMER_BROKEN", "1")
	s := newStandIn(t)
	a := s.account()
	a.pace.login = time.Second
	_, err := a.Up(t.Context(), planFor(t))
	sshtest.FailsWith(t, err, "armed time limit")
	s.wantNothingLeft()
}

func TestInterruptAtEveryStepLeavesNothing(t *testing.T) {
	sshtest.SkipIfShort(t)
	for step, reached := 0, true; reached; step++ {
		s := newStandIn(t)
		a := s.account()
		ctx, interrupt := context.WithCancel(t.Context())
		calls := 0
		s.before = func(region, action string) string {
			if region == "us-east-1" && (action != "DescribeImages" && action != "DescribeSubnets") {
				if calls++; calls > step {
					interrupt()
				}
			}
			return ""
		}
		_, err := a.Up(ctx, planFor(t, "regions=paris,virginia"))
		if reached = err != nil; reached {
			if !errors.Is(err, context.Canceled) {
				t.Fatalf("step %d: %v", step, err)
			}
			s.wantNothingLeft()
		} else if step < 10 {
			t.Errorf("up took only %d steps", step)
		}
		interrupt()
	}
}

func TestClustersKeepApart(t *testing.T) {
	s := newStandIn(t)
	a := s.account()
	unrelated := s.add("eu-west-3", "i-", nil)
	unrelated.state = "running"
	up(t, a, "network=lan", "aws_name=ada")
	up(t, a, "network=lan", "aws_name=bob")
	_, err := a.Up(t.Context(), planFor(t, "network=lan", "aws_name=ada", "regions=tokyo"))
	sshtest.FailsWith(t, err, `"ada" already runs in eu-west-3`)

	_, err = a.Down(t.Context(), Scope{Cluster: "ada"})
	must(t, err)
	if got := len(s.alive("i-")); got != 5 {
		t.Errorf("%d instances are left, want bob's 4 and the unrelated one", got)
	}
	_, err = a.Down(t.Context(), Scope{})
	must(t, err)
	if left := s.alive(""); !slices.Equal(left, []*resource{unrelated}) {
		t.Errorf("%d resources are left, want only the unrelated instance", len(left))
	}
}

func TestDownGoesOnWhenOneRegionFails(t *testing.T) {
	s := newStandIn(t)
	a := s.account()
	up(t, a)
	s.before = func(region, _ string) string { return map[string]string{"eu-west-3": codeForbidden}[region] }
	_, err := a.Down(t.Context(), Scope{Cluster: "default"})
	sshtest.FailsWith(t, err, "eu-west-3", "--regions")
	if left := s.alive("i-"); len(left) != 1 {
		t.Errorf("%d instances are left, want the one in the closed region", len(left))
	}
}

func TestOperatorAddress(t *testing.T) {
	s := newStandIn(t)
	a := s.account()
	a.ownAddress = a.lookUpOwnAddress
	a.addressService = "http://127.0.0.1:1" // were the guard to fail, the request stays here
	_, err := a.Up(t.Context(), planFor(t))
	sshtest.FailsWith(t, err, "endpoint is overridden", "aws_operator")

	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("198.51.100.9\n")) }))
	defer service.Close()
	if got, err := fetchLine(t.Context(), a.config.HTTPClient, service.URL); err != nil || got != "198.51.100.9" {
		t.Errorf("looked up %q, %v", got, err)
	}
	for _, bad := range []string{"0.0.0.0/0", "::1", "<html>", "1.2.3"} {
		if _, err := parseOperator(bad); err == nil || !strings.Contains(err.Error(), bad) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

func TestFailedRollbackSaysWhatToDo(t *testing.T) {
	s := newStandIn(t)
	a := s.account()
	var log strings.Builder
	a.log = zerolog.New(&log)
	s.boot = func(i *resource) { i.shutDown("Server.InternalError") }
	s.before = func(_, action string) string { return map[string]string{"DeleteSecurityGroup": codeForbidden}[action] }
	_, err := a.Up(t.Context(), planFor(t, "network=lan"))
	sshtest.FailsWith(t, err, "Server.InternalError", "could not be removed")
	sshtest.Mentions(t, log.String(), "orthrus aws down --name default")
}
