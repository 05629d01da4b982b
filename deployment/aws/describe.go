package aws

import (
	"context"
	"slices"
	"strings"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
	"github.com/pkg/errors"
)

const (
	pageSize = 500
	// canonical is the account that publishes Ubuntu's images.
	canonical = "099720109477"
)

type paginator[Page any] interface {
	HasMorePages() bool
	NextPage(context.Context, ...func(*ec2.Options)) (Page, error)
}

// allPages gathers the items of every page. A page may be empty and still not be the last.
func allPages[Page, Item any](ctx context.Context, pages paginator[Page], items func(Page) []Item) ([]Item, error) {
	var all []Item
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, err
		}
		all = append(all, items(page)...)
	}
	return all, nil
}

// instances lists the selected instances, also those that were terminated a short while ago.
func (r *region) instances(ctx context.Context, selected types.Filter) ([]types.Instance, error) {
	input := &ec2.DescribeInstancesInput{Filters: []types.Filter{selected}, MaxResults: sdk.Int32(pageSize)}
	found, err := allPages(ctx, ec2.NewDescribeInstancesPaginator(instancePages(r.ec2.DescribeInstances), input),
		func(page *ec2.DescribeInstancesOutput) (found []types.Instance) {
			for _, reservation := range page.Reservations {
				found = append(found, reservation.Instances...)
			}
			return found
		})
	return found, r.failed("list instances", err)
}

func stateOf(i types.Instance) types.InstanceStateName {
	if i.State == nil {
		return types.InstanceStateNamePending
	}
	return i.State.Name
}

// ending reports whether an instance is terminated or on its way there.
func ending(i types.Instance) bool {
	return stateOf(i) == types.InstanceStateNameShuttingDown || stateOf(i) == types.InstanceStateNameTerminated
}

func (r *region) groups(ctx context.Context, selected types.Filter) ([]types.SecurityGroup, error) {
	input := &ec2.DescribeSecurityGroupsInput{Filters: []types.Filter{selected}, MaxResults: sdk.Int32(pageSize)}
	found, err := allPages(ctx, ec2.NewDescribeSecurityGroupsPaginator(groupPages(r.ec2.DescribeSecurityGroups), input),
		func(page *ec2.DescribeSecurityGroupsOutput) []types.SecurityGroup { return page.SecurityGroups })
	return found, r.failed("list security groups", err)
}

// defaultSubnets returns the default VPC's subnet in each zone.
func (r *region) defaultSubnets(ctx context.Context) ([]types.Subnet, error) {
	input := &ec2.DescribeSubnetsInput{Filters: []types.Filter{filter("default-for-az", "true")}, MaxResults: sdk.Int32(pageSize)}
	found, err := allPages(ctx, ec2.NewDescribeSubnetsPaginator(subnetPages(r.ec2.DescribeSubnets), input),
		func(page *ec2.DescribeSubnetsOutput) []types.Subnet { return page.Subnets })
	if err == nil && len(found) == 0 {
		err = errors.Errorf("the region has none; make one with: aws ec2 create-default-vpc --region %s", r.name)
	}
	slices.SortFunc(found, func(a, b types.Subnet) int {
		return strings.Compare(sdk.ToString(a.AvailabilityZone), sdk.ToString(b.AvailabilityZone))
	})
	return found, r.failed("find the default VPC", err)
}

// ubuntu returns the region's newest Ubuntu 22.04 image for an architecture, amd64 or arm64.
func (r *region) ubuntu(ctx context.Context, arch string) (types.Image, error) {
	input := &ec2.DescribeImagesInput{
		Owners:     []string{canonical},
		MaxResults: sdk.Int32(pageSize),
		Filters: []types.Filter{
			filter("name", "ubuntu/images/hvm-ssd/ubuntu-jammy-22.04-"+arch+"-server-*"),
			filter("state", "available"),
		},
	}
	found, err := allPages(ctx, ec2.NewDescribeImagesPaginator(imagePages(r.ec2.DescribeImages), input),
		func(page *ec2.DescribeImagesOutput) []types.Image { return page.Images })
	if err == nil && len(found) == 0 {
		err = errors.New("Canonical publishes none here")
	}
	if err != nil {
		return types.Image{}, r.failed("find an Ubuntu 22.04 image for "+arch, err)
	}
	return slices.MaxFunc(found, func(a, b types.Image) int {
		return strings.Compare(sdk.ToString(a.CreationDate), sdk.ToString(b.CreationDate))
	}), nil
}

// enabledRegions lists the regions that the account can use.
func (a *Account) enabledRegions(ctx context.Context) ([]string, error) {
	home := a.region(a.config.Region)
	reply, err := home.ec2.DescribeRegions(ctx, &ec2.DescribeRegionsInput{})
	if err != nil {
		return nil, home.failed("list the account's regions, since --regions names none", err)
	}
	var names []string
	for _, r := range reply.Regions {
		names = append(names, sdk.ToString(r.RegionName))
	}
	slices.Sort(names)
	return names, nil
}
