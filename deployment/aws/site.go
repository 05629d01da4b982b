package aws

import (
	"context"
	"fmt"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
	"github.com/pkg/errors"
)

const diskGB = 30

// site is a launch's part in one region.
type site struct {
	*region
	launch *launch
	wanted int

	image       types.Image
	subnets     []types.Subnet
	groupIDs    []string
	instanceIDs []string
	fresh       freshIDs
	running     []types.Instance
}

// survey looks up what a launch needs. It creates nothing.
func (s *site) survey(ctx context.Context) error {
	err := s.launch.checkNameFreeIn(ctx, s.region)
	if err != nil {
		return err
	}
	if s.image, err = s.ubuntu(ctx, archOf(s.launch.instanceType)); err != nil {
		return err
	}
	s.subnets, err = s.defaultSubnets(ctx)
	return err
}

// start launches the site's instances, moving on to the next zone when one has
// no room. A cluster on private addresses must fit into a single zone.
func (s *site) start(ctx context.Context) error {
	refusal := errors.New("every zone gave fewer than were asked for; " + adviceCapacity + ", and check the region's vCPU quota")
	for zone, subnet := range s.subnets {
		missing, least := s.wanted-len(s.instanceIDs), 1
		if s.launch.oneZone() {
			least = missing
		}
		err := s.runInstances(ctx, s.request(subnet, zone, least, missing))
		if len(s.instanceIDs) >= s.wanted {
			return nil
		}
		// A zone that lacks the instance type says less than one that is full.
		if err != nil && (zone == 0 || !hasCode(err, "Unsupported")) {
			refusal = err
		}
		if err != nil && !zoneCannotServe(err) {
			break
		}
	}
	action := fmt.Sprintf("start %d × %s (%d vCPUs), got %d", s.wanted, s.launch.instanceType,
		s.wanted*vCPUsOf(s.launch.instanceType), len(s.instanceIDs))
	return s.failed(action, refusal)
}

func (s *site) runInstances(ctx context.Context, request *ec2.RunInstancesInput) error {
	return s.onceVisible(ctx, func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		// An abandoned call could still start instances, unknown to the rollback.
		reply, err := s.ec2.RunInstances(context.WithoutCancel(ctx), request)
		if err != nil {
			return err
		}
		for _, instance := range reply.Instances {
			s.instanceIDs = append(s.instanceIDs, sdk.ToString(instance.InstanceId))
			s.fresh.add(sdk.ToString(instance.InstanceId))
		}
		return nil
	})
}

func (s *site) request(subnet types.Subnet, zone, least, most int) *ec2.RunInstancesInput {
	l := s.launch
	tagged := []types.ResourceType{types.ResourceTypeInstance, types.ResourceTypeVolume, types.ResourceTypeNetworkInterface}
	var market *types.InstanceMarketOptionsRequest
	if l.spot {
		tagged = append(tagged, types.ResourceTypeSpotInstancesRequest)
		market = &types.InstanceMarketOptionsRequest{
			MarketType: types.MarketTypeSpot,
			// A persistent request would replace each instance that is terminated.
			SpotOptions: &types.SpotMarketOptions{
				SpotInstanceType:             types.SpotInstanceTypeOneTime,
				InstanceInterruptionBehavior: types.InstanceInterruptionBehaviorTerminate,
			},
		}
	}
	return &ec2.RunInstancesInput{
		// With the same token, a retry after a lost reply starts nothing more.
		ClientToken:                       sdk.String(fmt.Sprintf("%s-%s-%d", l.id, s.name, zone)),
		MinCount:                          sdk.Int32(int32(least)),
		MaxCount:                          sdk.Int32(int32(most)),
		ImageId:                           s.image.ImageId,
		InstanceType:                      types.InstanceType(l.instanceType),
		InstanceMarketOptions:             market,
		InstanceInitiatedShutdownBehavior: types.ShutdownBehaviorTerminate,
		UserData:                          &l.userData,
		MetadataOptions:                   &types.InstanceMetadataOptionsRequest{HttpTokens: types.HttpTokensStateRequired},
		TagSpecifications:                 l.tags(tagged...),
		NetworkInterfaces: []types.InstanceNetworkInterfaceSpecification{{
			DeviceIndex:              sdk.Int32(0),
			SubnetId:                 subnet.SubnetId,
			Groups:                   s.groupIDs,
			AssociatePublicIpAddress: sdk.Bool(true),
			DeleteOnTermination:      sdk.Bool(true),
		}},
		BlockDeviceMappings: []types.BlockDeviceMapping{{
			DeviceName: s.image.RootDeviceName,
			Ebs:        &types.EbsBlockDevice{VolumeSize: sdk.Int32(diskGB), VolumeType: types.VolumeTypeGp3, DeleteOnTermination: sdk.Bool(true)},
		}},
	}
}

// awaitRunning waits until every instance is listed, runs and has its addresses.
func (s *site) awaitRunning(ctx context.Context) error {
	return s.pace.poll(ctx, s.pace.patience, "the instances in "+s.name+" to run", func() (bool, error) {
		found, err := s.instances(ctx, s.launch.own())
		if err != nil {
			return false, err
		}
		s.running = s.running[:0]
		for _, i := range found {
			if ending(i) {
				return false, s.lost(i)
			}
			if stateOf(i) == types.InstanceStateNameRunning && sdk.ToString(i.PublicIpAddress) != "" {
				s.running = append(s.running, i)
			}
		}
		return len(s.running) == s.wanted, nil
	})
}

// lost says why EC2 ended an instance.
func (s *site) lost(i types.Instance) error {
	reason := "EC2 gives no reason"
	if i.StateReason != nil {
		reason = sdk.ToString(i.StateReason.Message)
	}
	return errors.Errorf("%s: instance %s is %s: %s", s.name, sdk.ToString(i.InstanceId), stateOf(i), reason)
}
