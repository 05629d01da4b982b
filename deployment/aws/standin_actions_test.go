//go:build linux

package aws

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const groupsOfInstance = "NetworkInterface.1.SecurityGroupId.%d"

func (s *standIn) createGroup(region string, form url.Values) (string, refusal) {
	for _, r := range s.resources {
		if r.region == region && !r.deleted && r.request.Get("GroupName") == form.Get("GroupName") {
			return "", codeGroupExists
		}
	}
	return "<groupId>" + s.add(region, "sg-", form).id + "</groupId>", ""
}

func (s *standIn) authorize(region string, form url.Values) (string, refusal) {
	group := s.find(region, form.Get("GroupId"))
	if group == nil {
		return "", codeNoSuchGroup
	}
	var rules []string
	for i := range numbered(form, "IpPermissions.%d.IpProtocol") {
		rule := fmt.Sprintf("IpPermissions.%d.", i+1)
		for _, source := range append(numbered(form, rule+"IpRanges.%d.CidrIp"), numbered(form, rule+"Groups.%d.GroupId")...) {
			rules = append(rules, form.Get(rule+"FromPort")+"-"+form.Get(rule+"ToPort")+" "+source)
		}
	}
	switch {
	case slices.ContainsFunc(rules, func(rule string) bool { return slices.Contains(group.rules, rule) }):
		return "", codeRuleExists
	case len(group.rules)+len(rules) > 60:
		return "", "RulesPerSecurityGroupLimitExceeded"
	}
	group.rules = append(group.rules, rules...)
	return "<return>true</return>", ""
}

func (s *standIn) deleteGroup(region, id string) (string, refusal) {
	group := s.find(region, id)
	if group == nil {
		return "", codeNoSuchGroup
	}
	for _, r := range s.resources {
		if r.state != "terminated" && slices.Contains(numbered(r.request, groupsOfInstance), id) {
			return "", codeGroupInUse
		}
	}
	group.deleted = true
	return "<return>true</return>", ""
}

func (s *standIn) runInstances(region string, form url.Values) (string, refusal) {
	token := region + form.Get("ClientToken")
	if earlier, repeated := s.launches[token]; repeated {
		if earlier.request != form.Encode() {
			return "", "IdempotentParameterMismatch"
		}
		return earlier.reply, ""
	}
	groups := numbered(form, groupsOfInstance)
	if len(groups) > 5 || len(form.Get("ClientToken")) > 64 || !strings.HasPrefix(form.Get("ImageId"), "ami-"+region) {
		return "", "InvalidParameterValue"
	}
	for _, id := range groups {
		if s.find(region, id) == nil {
			return "", codeNoSuchGroup
		}
	}
	zone := strings.TrimPrefix(form.Get("NetworkInterface.1.SubnetId"), "subnet-")
	least, _ := strconv.Atoi(form.Get("MinCount"))
	count, _ := strconv.Atoi(form.Get("MaxCount"))
	for _, place := range []string{region, zone} {
		if room, limited := s.capacity[place]; limited {
			count = min(count, room)
		}
	}
	if count < least {
		return "", "InsufficientInstanceCapacity"
	}
	var items string
	for range count {
		i := s.add(region, "i-", form)
		host := fmt.Sprintf("%d.%d", len(s.resources)/250, 1+len(s.resources)%250)
		i.state, i.zone, i.public, i.private = "pending", zone, "127.1."+host, "127.2."+host
		if s.boot != nil {
			s.boot(i)
		}
		items += "<item>" + i.xml() + "</item>"
	}
	s.launches[token] = launchRecord{form.Encode(), "<instancesSet>" + items + "</instancesSet>"}
	return s.launches[token].reply, ""
}

// terminate ends all the instances or, if one is unknown, none.
func (s *standIn) terminate(region string, ids []string) (string, refusal) {
	var found []*resource
	for _, id := range ids {
		found = append(found, s.find(region, id))
	}
	if slices.Contains(found, nil) {
		return "", codeNoSuchInstance
	}
	for _, i := range found {
		i.shutDown("Client.UserInitiatedShutdown")
	}
	return "<instancesSet/>", ""
}

func (r *resource) shutDown(reason string) {
	if r.state != "terminated" {
		r.state, r.reason = "shutting-down", reason
	}
	if r.server != nil {
		r.server.Close()
	}
}
