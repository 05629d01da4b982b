package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// MarshalYAML writes the run as a config file of flat keys, which runs it again.
func (r Run) MarshalYAML() (any, error) {
	p := Point{Run: r}
	return p.mapping(func(k key) bool { return k.field == nil || len(k.field) > 1 }), nil
}

// MarshalYAML writes the point as a config file of flat keys.
func (p Point) MarshalYAML() (any, error) {
	return p.mapping(func(key) bool { return true }), nil
}

// UnmarshalYAML reads what MarshalYAML writes. A key that is absent has its default.
func (r *Run) UnmarshalYAML(node *yaml.Node) error {
	given, err := source{}.layer(node)
	if err != nil {
		return err
	}
	p := defaultPoint()
	for _, a := range given {
		if len(a.values) != 1 {
			return fmt.Errorf("%s: one run takes one value of %s", a.origin, a.key.name)
		}
		if err := a.key.set(&p, a.values[0]); err != nil {
			return err
		}
	}
	if err := p.Run.Settings.Validate(); err != nil {
		return err
	}
	p.fillTimes()
	*r = p.Run
	r.Workload = r.WorkloadSpec()
	return nil
}

func (p *Point) mapping(include func(key) bool) *yaml.Node {
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, k := range allKeys() {
		text, ok := k.get(p)
		if !ok || !include(k) {
			continue
		}
		value := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
		if k.isList() {
			value = &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
			for _, item := range splitList(text) {
				value.Content = append(value.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: item})
			}
		} else if k.field != nil && k.in(p).Kind() == reflect.String {
			value.SetString(text)
		}
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: k.name}, value)
	}
	return mapping
}

// identity is equal for points that would run alike.
func (p *Point) identity() string {
	var text strings.Builder
	for _, k := range allKeys() {
		value, _ := k.get(p)
		text.WriteString(value)
		text.WriteByte(0)
	}
	return text.String()
}

// noteVaried fills in Varied, with the keys that have several values among the
// points of one protocol and label, other than those that always name a run.
func noteVaried(points []Point, assigned func(name string) int) {
	for _, k := range allKeys() {
		if assigned(k.name) < 2 || slices.Contains([]string{"protocol", "label", "replicas", "stragglers"}, k.name) {
			continue
		}
		type series struct{ protocol, label string }
		first, varies := map[series]string{}, map[series]bool{}
		for i := range points {
			s := series{points[i].Run.Settings.Protocol, points[i].Run.Label}
			value, _ := k.get(&points[i])
			if seen, ok := first[s]; !ok {
				first[s] = value
			} else if seen != value {
				varies[s] = true
			}
		}
		for i := range points {
			p := &points[i]
			if value, _ := k.get(p); value != "" && varies[series{p.Run.Settings.Protocol, p.Run.Label}] {
				p.Varied = append(p.Varied, k.name+"="+value)
			}
		}
	}
}
