package aws

import (
	"context"

	"github.com/aws/aws-sdk-go-v2/service/ec2"
)

type call[In, Out any] func(context.Context, *In, ...func(*ec2.Options)) (*Out, error)

// calls is the part of EC2 that is used. If a value held the client itself, the linker would keep all its
// hundreds of operations, and the binary that each host gets and each replica maps would be far larger.
type calls struct {
	Options                       func() ec2.Options
	AuthorizeSecurityGroupIngress call[ec2.AuthorizeSecurityGroupIngressInput, ec2.AuthorizeSecurityGroupIngressOutput]
	CreateSecurityGroup           call[ec2.CreateSecurityGroupInput, ec2.CreateSecurityGroupOutput]
	DeleteSecurityGroup           call[ec2.DeleteSecurityGroupInput, ec2.DeleteSecurityGroupOutput]
	DescribeImages                call[ec2.DescribeImagesInput, ec2.DescribeImagesOutput]
	DescribeInstances             call[ec2.DescribeInstancesInput, ec2.DescribeInstancesOutput]
	DescribeRegions               call[ec2.DescribeRegionsInput, ec2.DescribeRegionsOutput]
	DescribeSecurityGroups        call[ec2.DescribeSecurityGroupsInput, ec2.DescribeSecurityGroupsOutput]
	DescribeSubnets               call[ec2.DescribeSubnetsInput, ec2.DescribeSubnetsOutput]
	RunInstances                  call[ec2.RunInstancesInput, ec2.RunInstancesOutput]
	TerminateInstances            call[ec2.TerminateInstancesInput, ec2.TerminateInstancesOutput]
}

func callsOf(client *ec2.Client) calls {
	return calls{
		client.Options, client.AuthorizeSecurityGroupIngress, client.CreateSecurityGroup, client.DeleteSecurityGroup,
		client.DescribeImages, client.DescribeInstances, client.DescribeRegions, client.DescribeSecurityGroups,
		client.DescribeSubnets, client.RunInstances, client.TerminateInstances,
	}
}

// The paginators each want a method of their own name.
type (
	imagePages    call[ec2.DescribeImagesInput, ec2.DescribeImagesOutput]
	instancePages call[ec2.DescribeInstancesInput, ec2.DescribeInstancesOutput]
	groupPages    call[ec2.DescribeSecurityGroupsInput, ec2.DescribeSecurityGroupsOutput]
	subnetPages   call[ec2.DescribeSubnetsInput, ec2.DescribeSubnetsOutput]
)

func (f imagePages) DescribeImages(ctx context.Context, in *ec2.DescribeImagesInput, o ...func(*ec2.Options)) (*ec2.DescribeImagesOutput, error) {
	return f(ctx, in, o...)
}

func (f instancePages) DescribeInstances(ctx context.Context, in *ec2.DescribeInstancesInput, o ...func(*ec2.Options)) (*ec2.DescribeInstancesOutput, error) {
	return f(ctx, in, o...)
}

func (f groupPages) DescribeSecurityGroups(ctx context.Context, in *ec2.DescribeSecurityGroupsInput, o ...func(*ec2.Options)) (*ec2.DescribeSecurityGroupsOutput, error) {
	return f(ctx, in, o...)
}

func (f subnetPages) DescribeSubnets(ctx context.Context, in *ec2.DescribeSubnetsInput, o ...func(*ec2.Options)) (*ec2.DescribeSubnetsOutput, error) {
	return f(ctx, in, o...)
}
