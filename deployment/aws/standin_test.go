//go:build linux

package aws

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/orthrus-bft/orthrus/deployment/internal/sshtest"
)

// standIn is an EC2 API on loopback that keeps state, and is as awkward as the
// real one may be: it pages, throttles, and shows new resources late.
type standIn struct {
	t  *testing.T
	mu sync.Mutex

	// capacity limits the instances in a zone, or in each zone of a region.
	capacity map[string]int
	// easy turns off throttling and late visibility, for tests that run at the product's own pace.
	easy bool
	// loseReplies makes the first call of each action in each region take effect, but fail.
	loseReplies bool
	// before may refuse a call with an error code.
	before func(region, action string) string
	// boot is called for each new instance.
	boot func(*resource)

	resources []*resource
	launches  map[string]launchRecord // by region and client token
	calls     map[string]int          // by "region action"
	throttled int
}

// resource is an instance or a security group.
type resource struct {
	id, region string
	tags       map[string]string
	// hidden counts the calls that will still not know of it.
	hidden int
	// request is the call that made it.
	request url.Values

	state, zone, public, private, reason string
	server                               *sshtest.Server

	rules   []string // of a group, as "FIRST-LAST SOURCE"
	deleted bool
}

type launchRecord struct{ request, reply string }

// refusal is an error code of the API.
type refusal string

var standInRegions = []string{"ap-northeast-1", "ap-northeast-2", "ap-southeast-2", "eu-west-2", "eu-west-3", "us-east-1"}

var signedFor = regexp.MustCompile(`Credential=MADEUPKEY/\d+/([a-z0-9-]+)/ec2/`)

// newStandIn points the SDK at a new stand-in, and away from the user's credentials and the metadata service.
func newStandIn(t *testing.T) *standIn {
	s := &standIn{t: t, capacity: map[string]int{}, launches: map[string]launchRecord{}, calls: map[string]int{}}
	server := httptest.NewServer(s)
	t.Cleanup(func() {
		server.Close()
		for _, r := range s.resources {
			if r.server != nil {
				r.server.Close()
			}
		}
	})
	isolate(t, server.URL)
	return s
}

func (s *standIn) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	signature := signedFor.FindStringSubmatch(request.Header.Get("Authorization"))
	if request.ParseForm() != nil || signature == nil {
		refuse(w, "AuthFailure")
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	region, action := signature[1], request.Form.Get("Action")
	if s.calls[region]++; s.calls[region]%4 == 2 && !s.easy {
		s.throttled++
		refuse(w, "RequestLimitExceeded")
		return
	}
	s.calls[region+" "+action]++
	if s.before != nil {
		if code := s.before(region, action); code != "" {
			refuse(w, refusal(code))
			return
		}
	}
	body, code := s.act(region, action, request.Form)
	if lost := region + " lost " + action; code == "" && s.loseReplies && s.calls[lost] == 0 {
		s.calls[lost], code = 1, "InternalError"
	}
	if code != "" {
		refuse(w, code)
		return
	}
	fmt.Fprintf(w, `<%sResponse xmlns="http://ec2.amazonaws.com/doc/2016-11-15/">%s</%[1]sResponse>`, action, body)
}

func refuse(w http.ResponseWriter, code refusal) {
	switch code {
	case "RequestLimitExceeded":
		w.WriteHeader(http.StatusServiceUnavailable)
	case "InsufficientInstanceCapacity", "InternalError":
		w.WriteHeader(http.StatusInternalServerError)
	default:
		w.WriteHeader(http.StatusBadRequest)
	}
	fmt.Fprintf(w, "<Response><Errors><Error><Code>%s</Code><Message>said the stand-in</Message></Error></Errors><RequestID>1</RequestID></Response>", code)
}

func (s *standIn) act(region, action string, form url.Values) (string, refusal) {
	var items []string
	switch action {
	case "DescribeRegions":
		return "<regionInfo><item><regionName>" + strings.Join(standInRegions, "</regionName></item><item><regionName>") + "</regionName></item></regionInfo>", ""
	case "DescribeImages":
		if form.Get("Owner.1") == canonical && strings.Contains(form.Get("Filter.1.Value.1"), "22.04-amd64") {
			for _, month := range []int{3, 1, 9, 4} {
				items = append(items, fmt.Sprintf("<imageId>ami-%s-%d</imageId><creationDate>2025-0%[2]d-01T00:00:00.000Z</creationDate><rootDeviceName>/dev/sda1</rootDeviceName>", region, month))
			}
		}
		return page(form, "imagesSet", items), ""
	case "DescribeSubnets":
		for _, zone := range "cab" {
			items = append(items, fmt.Sprintf("<subnetId>subnet-%s%c</subnetId><vpcId>vpc-1</vpcId><availabilityZone>%[1]s%[2]c</availabilityZone>", region, zone))
		}
		return page(form, "subnetSet", items), ""
	case "DescribeInstances":
		for _, i := range s.list(region, "i-", form) {
			items = append(items, "<instancesSet><item>"+i.xml()+"</item></instancesSet>")
		}
		return page(form, "reservationSet", items), ""
	case "DescribeSecurityGroups":
		for _, g := range s.list(region, "sg-", form) {
			items = append(items, "<groupId>"+g.id+"</groupId>"+g.tagSet())
		}
		return page(form, "securityGroupInfo", items), ""
	case "CreateSecurityGroup":
		return s.createGroup(region, form)
	case "AuthorizeSecurityGroupIngress":
		return s.authorize(region, form)
	case "DeleteSecurityGroup":
		return s.deleteGroup(region, form.Get("GroupId"))
	case "RunInstances":
		return s.runInstances(region, form)
	case "TerminateInstances":
		return s.terminate(region, numbered(form, "InstanceId.%d"))
	}
	return "", "InvalidAction"
}

// page gives two items at a time, after a first page that is empty.
func page(form url.Values, element string, items []string) string {
	next, body := 0, ""
	if token := form.Get("NextToken"); token != "" {
		first, _ := strconv.Atoi(token)
		next = min(first+2, len(items))
		for _, item := range items[min(first, next):next] {
			body += "<item>" + item + "</item>"
		}
	}
	body = fmt.Sprintf("<%s>%s</%[1]s>", element, body)
	if next < len(items) {
		body += fmt.Sprintf("<nextToken>%d</nextToken>", next)
	}
	return body
}

// numbered reads a list of the query protocol.
func numbered(form url.Values, pattern string) (values []string) {
	for i := 1; form.Has(fmt.Sprintf(pattern, i)); i++ {
		values = append(values, form.Get(fmt.Sprintf(pattern, i)))
	}
	return values
}

// list returns what passes the call's filter. Each new listing lets time pass.
func (s *standIn) list(region, prefix string, form url.Values) (found []*resource) {
	name, value := form.Get("Filter.1.Name"), form.Get("Filter.1.Value.1")
	for _, r := range s.resources {
		if r.region != region || !strings.HasPrefix(r.id, prefix) || r.deleted {
			continue
		}
		if !form.Has("NextToken") {
			r.age()
		}
		key, byTag := strings.CutPrefix(name, "tag:")
		if r.hidden == 0 && (name == "" || byTag && r.tags[key] == value || name == "tag-key" && r.tags[value] != "" ||
			name == "group-name" && r.request.Get("GroupName") == value) {
			found = append(found, r)
		}
	}
	return found
}

func (r *resource) age() {
	switch {
	case r.hidden > 0:
		r.hidden--
	case r.state == "pending":
		r.state = "running"
	case r.state == "shutting-down":
		r.state = "terminated"
	}
}

// find returns nil for a resource that does not exist or is not visible yet.
func (s *standIn) find(region, id string) *resource {
	i := slices.IndexFunc(s.resources, func(r *resource) bool { return r.region == region && r.id == id && !r.deleted })
	if i < 0 {
		return nil
	}
	if s.resources[i].hidden > 0 {
		s.resources[i].hidden--
		return nil
	}
	return s.resources[i]
}

func (s *standIn) add(region, prefix string, form url.Values) *resource {
	r := &resource{id: fmt.Sprintf("%s%04d", prefix, len(s.resources)), region: region, request: form, hidden: 3, tags: map[string]string{}}
	if s.easy {
		r.hidden = 0
	}
	values := numbered(form, "TagSpecification.1.Tag.%d.Value")
	for i, key := range numbered(form, "TagSpecification.1.Tag.%d.Key") {
		r.tags[key] = values[i]
	}
	s.resources = append(s.resources, r)
	return r
}

func (r *resource) tagSet() string {
	var items string
	for key, value := range r.tags {
		items += fmt.Sprintf("<item><key>%s</key><value>%s</value></item>", key, value)
	}
	return "<tagSet>" + items + "</tagSet>"
}

func (r *resource) xml() string {
	text := fmt.Sprintf("<instanceId>%s</instanceId><instanceType>%s</instanceType><instanceState><name>%s</name></instanceState>%s",
		r.id, r.request.Get("InstanceType"), r.state, r.tagSet())
	if r.state == "running" {
		text += fmt.Sprintf("<ipAddress>%s</ipAddress><privateIpAddress>%s</privateIpAddress>", r.public, r.private)
	}
	if r.reason != "" {
		text += "<stateReason><message>" + r.reason + "</message></stateReason>"
	}
	return text
}

// alive returns the resources, with ids that start so, which still exist.
func (s *standIn) alive(prefix string) []*resource {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.resources), func(r *resource) bool {
		return !strings.HasPrefix(r.id, prefix) || r.deleted || r.state == "terminated"
	})
}
