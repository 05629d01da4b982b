package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const maxFileBytes = 1 << 20

// The keys of a file that hold other keys.
const (
	groupsKey   = "groups"
	variantsKey = "variants"
	quickKey    = "quick"
)

// source is a config file being read.
type source struct {
	name string
	// dir is where relative paths start. A preset has none.
	dir string
}

func (s source) at(node *yaml.Node) string {
	return fmt.Sprintf("%s:%d", s.name, node.Line)
}

// commaInNumber matches what may be 0.5 or 1500 as well as a list of two.
var commaInNumber = regexp.MustCompile(`^\d+,\d+$`)

// parse reads a config file of ours, or one of the ISS platform.
func (s source) parse(text []byte) (*Experiment, error) {
	root, err := s.document(string(text))
	if err != nil {
		return nil, err
	}
	if isISS(root) {
		return s.parseISS(root)
	}
	e, flat := &Experiment{}, &yaml.Node{Kind: yaml.MappingNode}
	for pair := range slices.Chunk(root.Content, 2) {
		var more []layer
		switch name, value := canonical(pair[0].Value), pair[1]; name {
		case groupsKey:
			more, err = s.layers(value, name)
			e.groups = append(e.groups, more...)
		case variantsKey:
			more, err = s.layers(value, name)
			e.variants = append(e.variants, more...)
		case quickKey:
			e.quick, err = s.layer(value)
		default:
			flat.Content = append(flat.Content, pair...)
		}
		if err != nil {
			return nil, err
		}
	}
	e.base, err = s.layer(flat, groupsKey, variantsKey, quickKey)
	return e, err
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (s source) layers(node *yaml.Node, section string) ([]layer, error) {
	if node = resolved(node); node.Kind != yaml.SequenceNode {
		return nil, fmt.Errorf("%s: %s takes a list; start each entry with a dash", s.at(node), section)
	}
	var all []layer
	for _, item := range node.Content {
		l, err := s.layer(item)
		if err != nil {
			return nil, err
		}
		if _, labelled := l.find("label"); section == variantsKey && !labelled {
			return nil, fmt.Errorf("%s: a variant needs a label, which names it in tables and figures", s.at(item))
		}
		all = append(all, l)
	}
	return all, nil
}

// layer reads a mapping of flat keys, and reports all its mistakes at once.
func (s source) layer(node *yaml.Node, sections ...string) (layer, error) {
	const mostProblems = 10
	if node = resolved(node); node.Kind != yaml.MappingNode {
		return nil, fmt.Errorf("%s: expected lines of key: value", s.at(node))
	}
	var l layer
	var problems []error
	for pair := range slices.Chunk(node.Content, 2) {
		a, err := s.assignment(pair[0], resolved(pair[1]), sections)
		if earlier, ok := l.find(a.key.name); err == nil && ok && !slices.Equal(earlier.values, a.values) {
			err = fmt.Errorf("%s: %s is already set at %s; to sweep it, give one list", a.origin, a.key.name, earlier.origin)
		}
		if err == nil {
			l = l.under(layer{a})
		} else if problems = append(problems, err); len(problems) == mostProblems {
			break
		}
	}
	return l, errors.Join(problems...)
}

func (s source) assignment(name, value *yaml.Node, sections []string) (assignment, error) {
	k, err := lookupKey(name.Value, sections...)
	var values []string
	if err == nil {
		values, err = s.values(k, value)
	}
	if err != nil {
		return assignment{}, fmt.Errorf("%s: %w", s.at(name), err)
	}
	if strings.Contains(strings.Join(values, ""), notUTF8) {
		return assignment{}, fmt.Errorf("%s: %s has bytes of an unknown encoding; save the file as UTF-8", s.at(name), k.name)
	}
	if k.isPath() {
		for i := range values {
			values[i] = s.path(values[i])
		}
	}
	return assign(k, s.at(name), values)
}

// values returns what a key's node sweeps.
func (s source) values(k key, node *yaml.Node) ([]string, error) {
	switch {
	case isNull(node) && (k.isList() || k.verbatim()):
		return []string{""}, nil
	case isNull(node):
		return nil, nil
	case node.Kind == yaml.ScalarNode && k.verbatim():
		return []string{node.Value}, nil
	case node.Kind == yaml.ScalarNode && commaInNumber.MatchString(node.Value):
		return nil, ambiguousComma(k, node.Value)
	case node.Kind == yaml.ScalarNode:
		return k.alternatives(node.Value)
	}
	nested := slices.ContainsFunc(node.Content, func(n *yaml.Node) bool { return resolved(n).Kind == yaml.SequenceNode })
	if !k.isList() {
		return scalars(k, node)
	}
	lists := []*yaml.Node{node}
	if nested {
		lists = node.Content
	}
	var values []string
	for _, list := range lists {
		items, err := scalars(k, resolved(list))
		if err != nil {
			return nil, err
		}
		values = append(values, strings.Join(items, ","))
	}
	return values, nil
}

func scalars(k key, node *yaml.Node) ([]string, error) {
	if node.Kind == yaml.ScalarNode {
		return []string{node.Value}, nil
	}
	var items []string
	for _, item := range node.Content {
		if item = resolved(item); node.Kind != yaml.SequenceNode || item.Kind != yaml.ScalarNode {
			return nil, fmt.Errorf("%s takes a value or a list of values; keys are flat, never nested", k.name)
		}
		items = append(items, strings.TrimSpace(item.Value))
	}
	return items, nil
}

// path finds a file that the config names: beside the config, or else from the working folder.
func (s source) path(name string) string {
	if rest, ok := strings.CutPrefix(name, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	if beside := filepath.Join(s.dir, name); exists(beside) || !exists(name) {
		name = beside
	}
	if absolute, err := filepath.Abs(name); err == nil {
		return absolute
	}
	return name
}

// splitPaths reads a flag's list of files. A comma in the name of a file that exists is part of the name.
func splitPaths(text string) []string {
	paths := []string{text}
	if text != "" && !exists(text) {
		paths = splitList(text)
	}
	for i := range paths {
		paths[i] = source{}.path(paths[i])
	}
	return paths
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
