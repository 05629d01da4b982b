package aws

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/ec2"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
)

const terminateBatch = 100

// freshIDs holds when each new resource was created, since a listing may not show it yet.
type freshIDs map[string]time.Time

func (f freshIDs) add(id string) { f[id] = time.Now() }

func (f freshIDs) withPrefix(prefix string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(id string) bool { return !strings.HasPrefix(id, prefix) })
}

// teardown removes the selected instances and security groups of one region.
type teardown struct {
	*region
	selected types.Filter
	fresh    freshIDs
	removed  map[string]bool
}

// tearDown returns once two listings in a row have shown nothing left, and counts what it removed.
func (r *region) tearDown(ctx context.Context, selected types.Filter, fresh freshIDs) (Removed, error) {
	t := teardown{region: r, selected: selected, fresh: fresh, removed: map[string]bool{}}
	emptyLooks := 0
	err := r.pace.poll(ctx, r.pace.patience, "the instances and security groups in "+r.name+" to go", func() (bool, error) {
		maps.DeleteFunc(t.fresh, func(_ string, created time.Time) bool { return time.Since(created) > r.pace.propagation })
		left, err := t.terminateInstances(ctx)
		if left == 0 && err == nil {
			left, err = t.deleteGroups(ctx)
		}
		if emptyLooks++; left > 0 {
			emptyLooks = 0
		}
		return emptyLooks == 2, err
	})
	var count Removed
	for id := range t.removed {
		if strings.HasPrefix(id, "i-") {
			count.Instances++
		} else {
			count.Groups++
		}
	}
	return count, err
}

// terminateInstances returns how many instances are not yet known to be gone.
func (t teardown) terminateInstances(ctx context.Context) (left int, err error) {
	// Even if listing fails, the instances known by id must go.
	found, listErr := t.instances(ctx, t.selected)
	var alive []string
	for _, i := range found {
		delete(t.fresh, sdk.ToString(i.InstanceId))
		if stateOf(i) != types.InstanceStateNameTerminated {
			left++
		}
		if !ending(i) {
			alive = append(alive, sdk.ToString(i.InstanceId))
		}
	}
	// One unknown id fails a whole call, so the unlisted ones go in calls of their own.
	unlisted := t.fresh.withPrefix("i-")
	for _, ids := range slices.AppendSeq(slices.Collect(slices.Chunk(alive, terminateBatch)), slices.Chunk(unlisted, terminateBatch)) {
		_, err := t.ec2.TerminateInstances(ctx, &ec2.TerminateInstancesInput{InstanceIds: ids})
		if hasCode(err, codeNoSuchInstance) {
			continue
		}
		if err != nil {
			return left, t.failed("terminate instances", err)
		}
		t.markRemoved(ids...)
	}
	return left + len(unlisted), listErr
}

// deleteGroups returns how many groups it found. EC2 keeps a group while an
// instance uses it, so an instance that is not listed yet holds up the teardown too.
func (t teardown) deleteGroups(ctx context.Context) (int, error) {
	found, err := t.groups(ctx, t.selected)
	if err != nil {
		return 0, err
	}
	ids := t.fresh.withPrefix("sg-")
	for _, group := range found {
		if id := sdk.ToString(group.GroupId); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	for _, id := range ids {
		_, err := t.ec2.DeleteSecurityGroup(ctx, &ec2.DeleteSecurityGroupInput{GroupId: &id})
		if err == nil {
			t.markRemoved(id)
		} else if !hasCode(err, codeGroupInUse, codeGroupInUseToo, codeNoSuchGroup) {
			return 0, t.failed("delete security group "+id, err)
		}
	}
	return len(ids), nil
}

func (t teardown) markRemoved(ids ...string) {
	for _, id := range ids {
		t.removed[id] = true
		delete(t.fresh, id)
	}
}
