package aws

import (
	"time"

	"github.com/aws/aws-sdk-go-v2/service/ec2/types"
)

const (
	tagCluster = "orthrus:cluster" // the name that the user knows
	tagLaunch  = "orthrus:launch"  // random, so that a rollback touches only its own
	tagExpires = "orthrus:expires" // when the instances terminate themselves
)

func filter(name string, values ...string) types.Filter {
	return types.Filter{Name: &name, Values: values}
}

// ofCluster selects what belongs to the named cluster, or to any if name is empty.
func ofCluster(name string) types.Filter {
	if name == "" {
		return filter("tag-key", tagCluster)
	}
	return filter("tag:"+tagCluster, name)
}

func (l *launch) own() types.Filter { return filter("tag:"+tagLaunch, l.id) }

func (l *launch) tags(kinds ...types.ResourceType) []types.TagSpecification {
	tag := func(key, value string) types.Tag { return types.Tag{Key: &key, Value: &value} }
	tags := []types.Tag{
		tag("Name", "orthrus-"+l.name),
		tag(tagCluster, l.name),
		tag(tagLaunch, l.id),
		tag(tagExpires, l.expires.UTC().Format(time.RFC3339)),
	}
	var specs []types.TagSpecification
	for _, kind := range kinds {
		specs = append(specs, types.TagSpecification{ResourceType: kind, Tags: tags})
	}
	return specs
}

func tagValue(tags []types.Tag, key string) string {
	for _, t := range tags {
		if t.Key != nil && t.Value != nil && *t.Key == key {
			return *t.Value
		}
	}
	return ""
}
