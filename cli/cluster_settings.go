package cli

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// lastingOptions replace the defaults of the protocols that have them. Those follow the papers, where a
// crashed replica gets to stall every epoch again.
var lastingOptions = map[string]string{"leader_policy": "blacklist"}

// clusterSettings reads KEY=VALUE assignments as an experiment does, over the defaults of a cluster that stays up.
func clusterSettings(assignments []string) (s settings.Settings, err error) {
	var experiment config.Experiment
	given := map[string]string{}
	for _, assignment := range assignments {
		key, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return s, fmt.Errorf("--set %s: write KEY=VALUE, such as batch_size=512", assignment)
		}
		if err := experiment.Set(assignment, key, value); err != nil {
			return s, err
		}
		if !strings.EqualFold(strings.TrimSpace(value), "default") {
			given[strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(key)))] = value
		}
	}
	points, _, err := experiment.Points() // its warnings are about load
	if err != nil {
		return s, err
	}
	if len(points) != 1 {
		return s, errors.New("a cluster takes one value of each key, not a list")
	}
	protocol, s, err := orderer.Resolve(points[0].Run.Settings)
	if err != nil {
		return s, err
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if _, isOption := s.Options[key]; !isOption && !isSetting(key) {
			return s, fmt.Errorf("%s has no meaning for a lasting %s cluster", key, s.Protocol)
		}
	}
	if _, chosen := given["replace_stragglers"]; !chosen {
		s.ReplaceStragglers = true
	}
	for _, option := range protocol.Options {
		value, differs := lastingOptions[option.Key]
		if _, chosen := given[option.Key]; differs && !chosen && option.Validate(value) == nil {
			s.Options[option.Key] = value
		}
	}
	return s, nil
}

func isSetting(key string) bool {
	return slices.ContainsFunc(reflect.VisibleFields(reflect.TypeFor[settings.Settings]()), func(field reflect.StructField) bool {
		return field.Tag.Get("yaml") == key
	})
}
