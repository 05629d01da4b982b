package aws

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
)

// Scope says where to look for tagged resources.
type Scope struct {
	// Cluster is a cluster's name. Empty means every cluster.
	Cluster string
	// Regions are names as in a config. None means all that the account has enabled.
	Regions []string
}

// Validate checks the names.
func (s Scope) Validate() error {
	_, err := awsRegions(s.Regions)
	if s.Cluster != "" {
		err = errors.Join(err, checkName(s.Cluster))
	}
	return err
}

// Resource is an instance or a security group of a cluster.
type Resource struct {
	Cluster string `json:"cluster"`
	Region  string `json:"region"`
	ID      string `json:"id"`
	// Type is an instance type, or "security-group".
	Type    string `json:"type"`
	State   string `json:"state,omitempty"`
	Address string `json:"address,omitempty"`
	// Expires is when an instance terminates itself.
	Expires time.Time `json:"expires,omitzero"`
}

// Removed counts what Down removed.
type Removed struct{ Instances, Groups int }

// Status lists what exists. If a region fails, it returns the others' resources with the error.
func (a *Account) Status(ctx context.Context, scope Scope) ([]Resource, error) {
	var mu sync.Mutex
	all := []Resource{}
	err := a.inEachRegion(ctx, scope, func(r *region) error {
		found, err := r.resources(ctx, ofCluster(scope.Cluster))
		mu.Lock()
		defer mu.Unlock()
		all = append(all, found...)
		return err
	})
	slices.SortFunc(all, func(a, b Resource) int {
		return cmp.Or(cmp.Compare(a.Cluster, b.Cluster), cmp.Compare(a.Region, b.Region), cmp.Compare(a.ID, b.ID))
	})
	return all, err
}

func (r *region) resources(ctx context.Context, selected types.Filter) ([]Resource, error) {
	instances, err := r.instances(ctx, selected)
	if err != nil {
		return nil, err
	}
	var found []Resource
	for _, i := range instances {
		if stateOf(i) == types.InstanceStateNameTerminated {
			continue
		}
		expires, _ := time.Parse(time.RFC3339, tagValue(i.Tags, tagExpires)) // zero if someone changed the tag
		found = append(found, Resource{
			Cluster: tagValue(i.Tags, tagCluster), Region: r.name, ID: sdk.ToString(i.InstanceId), Type: string(i.InstanceType),
			State: string(stateOf(i)), Address: sdk.ToString(i.PublicIpAddress), Expires: expires,
		})
	}
	groups, err := r.groups(ctx, selected)
	for _, g := range groups {
		found = append(found, Resource{Cluster: tagValue(g.Tags, tagCluster), Region: r.name, ID: sdk.ToString(g.GroupId), Type: "security-group"})
	}
	return found, err
}

// Down terminates and deletes all that the tags show to be in scope, and waits
// until it is gone. It needs no local state and can be repeated.
func (a *Account) Down(ctx context.Context, scope Scope) (Removed, error) {
	var mu sync.Mutex
	var total Removed
	err := a.inEachRegion(ctx, scope, func(r *region) error {
		removed, err := r.tearDown(ctx, ofCluster(scope.Cluster), freshIDs{})
		mu.Lock()
		defer mu.Unlock()
		total.Instances += removed.Instances
		total.Groups += removed.Groups
		return err
	})
	// Having found nothing may mean the wrong account, so the keys then stay.
	if err == nil && len(scope.Regions) == 0 && total != (Removed{}) {
		err = forgetAccess(scope.Cluster)
	}
	return total, err
}

// inEachRegion visits the scope's regions side by side; one's failure stops no other.
func (a *Account) inEachRegion(ctx context.Context, scope Scope, visit func(*region) error) error {
	if err := scope.Validate(); err != nil {
		return err
	}
	names, err := awsRegions(scope.Regions)
	if len(scope.Regions) == 0 {
		names, err = a.enabledRegions(ctx)
	}
	if err != nil {
		return err
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	errs := make([]error, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		wg.Go(func() { errs[i] = visit(a.region(name)) })
	}
	wg.Wait()
	err = errors.Join(errs...)
	if len(scope.Regions) == 0 && slices.ContainsFunc(errs, func(err error) bool { return hasCode(err, codeForbidden) }) {
		err = errors.Join(err, errors.New("if the account's policy closes some regions, name the others with --regions"))
	}
	return err
}
