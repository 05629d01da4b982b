package aws

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
	"github.com/pkg/errors"
)

// EC2's default quotas. Across regions each peer takes a rule, so a large cluster needs several groups.
const (
	rulesPerGroup     = 60
	groupsPerInstance = 5
	peersPerGroup     = rulesPerGroup - 2 // the operator and the group itself take one each
	maxWANMachines    = peersPerGroup * groupsPerInstance
)

// parseOperator reads an IPv4 address or network.
func parseOperator(text string) (netip.Prefix, error) {
	cidr := strings.TrimSpace(text)
	if !strings.Contains(cidr, "/") {
		cidr += "/32"
	}
	prefix, err := netip.ParsePrefix(cidr)
	switch {
	case err != nil || !prefix.Addr().Is4():
		return prefix, errors.Errorf("the operator's address %q is not an IPv4 address or network, such as 203.0.113.7 or 203.0.113.0/24", text)
	case prefix.Bits() < 8:
		return prefix, errors.Errorf("the operator's network %s would admit much of the Internet; name a /8 or less", text)
	}
	return prefix.Masked(), nil
}

func (a *Account) operator(ctx context.Context, given string) (netip.Prefix, error) {
	if given != "" {
		return parseOperator(given)
	}
	found, err := a.ownAddress(ctx)
	if err != nil {
		return netip.Prefix{}, errors.Wrap(err, "find this machine's public address (give it with --set aws_operator=ADDRESS)")
	}
	return parseOperator(found)
}

func (a *Account) lookUpOwnAddress(ctx context.Context) (string, error) {
	// Whoever points the SDK elsewhere does not expect a call to AWS.
	if a.region(a.config.Region).ec2.Options().BaseEndpoint != nil {
		return "", errors.New("it is not looked up when the EC2 endpoint is overridden")
	}
	return fetchLine(ctx, a.config.HTTPClient, a.addressService)
}

func fetchLine(ctx context.Context, client sdk.HTTPClient, url string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return "", errors.WithStack(err)
	}
	reply, err := client.Do(request)
	if err != nil {
		return "", errors.WithStack(err)
	}
	defer func() { _ = reply.Body.Close() }()
	if reply.StatusCode != http.StatusOK {
		return "", errors.Errorf("%s answered %s", url, reply.Status)
	}
	line, err := io.ReadAll(io.LimitReader(reply.Body, 64))
	return strings.TrimSpace(string(line)), errors.WithStack(err)
}

// createGroups makes the site's security groups, and admits the operator and the site's own machines.
func (s *site) createGroups(ctx context.Context, operator netip.Prefix) error {
	count := 1
	if !s.launch.oneZone() {
		count = (s.launch.machines() + peersPerGroup - 1) / peersPerGroup
	}
	for i := range count {
		id, err := s.createGroup(ctx, fmt.Sprintf("orthrus-%s-%s-%d", s.launch.name, s.launch.id, i))
		if err != nil {
			return s.failed("create a security group", err)
		}
		s.groupIDs = append(s.groupIDs, id)
		s.fresh.add(id)
	}
	members := tcpPorts(0, 65535)
	members.UserIdGroupPairs = []types.UserIdGroupPair{{GroupId: &s.groupIDs[0]}}
	return s.admit(ctx, s.groupIDs[0], tcpPorts(22, 22, operator.String()), members)
}

func (s *site) createGroup(ctx context.Context, name string) (string, error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	// An abandoned call could still create the group, unknown to the rollback.
	reply, err := s.ec2.CreateSecurityGroup(context.WithoutCancel(ctx), &ec2.CreateSecurityGroupInput{
		GroupName:         &name,
		Description:       sdk.String("Orthrus cluster and its operator"),
		VpcId:             s.subnets[0].VpcId,
		TagSpecifications: s.launch.tags(types.ResourceTypeSecurityGroup),
	})
	if err == nil {
		return sdk.ToString(reply.GroupId), nil
	}
	if !hasCode(err, codeGroupExists) {
		return "", err
	}
	// The call has no idempotency token: this was a retry after a lost reply.
	var id string
	err = s.pace.poll(ctx, s.pace.propagation, "EC2 to list "+name, func() (bool, error) {
		found, err := s.groups(ctx, filter("group-name", name))
		if len(found) > 0 {
			id = sdk.ToString(found[0].GroupId)
		}
		return id != "", err
	})
	return id, err
}

// admitPeers opens the site to the public addresses of the cluster's machines.
func (s *site) admitPeers(ctx context.Context, cidrs []string) error {
	for i, some := range slices.Collect(slices.Chunk(cidrs, peersPerGroup)) {
		if err := s.admit(ctx, s.groupIDs[i], tcpPorts(0, 65535, some...)); err != nil {
			return err
		}
	}
	return nil
}

func (s *site) admit(ctx context.Context, group string, rules ...types.IpPermission) error {
	err := s.onceVisible(ctx, func() error {
		_, err := s.ec2.AuthorizeSecurityGroupIngress(ctx, &ec2.AuthorizeSecurityGroupIngressInput{GroupId: &group, IpPermissions: rules})
		return err
	})
	if hasCode(err, codeRuleExists) {
		return nil // a retry after a lost reply
	}
	return s.failed("open the security group", err)
}

func tcpPorts(first, last int32, cidrs ...string) types.IpPermission {
	rule := types.IpPermission{IpProtocol: sdk.String("tcp"), FromPort: &first, ToPort: &last}
	for _, cidr := range cidrs {
		rule.IpRanges = append(rule.IpRanges, types.IpRange{CidrIp: &cidr})
	}
	return rule
}
