package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/internal/suggest"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// key is one flat config key. The same text sets it in a file and in --set.
type key struct {
	name string
	// field leads to the key's field of a Point. A protocol's own option has none.
	field  []int
	option orderer.Option
}

// Keys with rules of their own.
var (
	// listKeys hold a list as one value, so only a list of lists sweeps them.
	listKeys = []string{"faults", "regions"}
	// pathKeys name files.
	pathKeys = []string{"workload", "balances", "hosts"}
	// verbatimKeys keep their letter case, and a comma in a file is part of the value.
	verbatimKeys = append([]string{"label", "aws_name", "aws_operator"}, pathKeys...)
	// aliases are the flags whose names differ from their keys.
	aliases = map[string]string{"fault": "faults", "protocols": "protocol"}
)

// fieldKeys come from the yaml tags, so a new setting needs no more than its field.
var fieldKeys = taggedFields(reflect.TypeFor[Point](), nil)

func taggedFields(t reflect.Type, path []int) []key {
	var found []key
	for i := range t.NumField() {
		field, here := t.Field(i), append(slices.Clone(path), i)
		name, flags, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		switch {
		case flags == "inline":
			found = append(found, taggedFields(field.Type, here)...)
		case name != "-" && field.Type.Kind() != reflect.Map:
			found = append(found, key{name: name, field: here})
		}
	}
	return found
}

func allKeys() []key {
	keys := slices.Clone(fieldKeys)
	for _, option := range orderer.Options() {
		keys = append(keys, key{name: option.Key, option: option})
	}
	return keys
}

// Keys lists every config key, those of the registered protocols included.
func Keys() []string {
	var names []string
	for _, k := range allKeys() {
		names = append(names, k.name)
	}
	return names
}

func canonical(name string) string {
	name = strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(name)))
	if target, ok := aliases[name]; ok {
		return target
	}
	return name
}

// lookupKey finds a key. For a misspelt one it suggests a key, or one of the other names.
func lookupKey(name string, others ...string) (key, error) {
	keys := allKeys()
	if i := slices.IndexFunc(keys, func(k key) bool { return k.name == canonical(name) }); i >= 0 {
		return keys[i], nil
	}
	return key{}, fmt.Errorf("unknown key %q; the nearest is %s", name, suggest.Nearest(name, append(Keys(), others...)))
}

func (k key) isList() bool   { return slices.Contains(listKeys, k.name) }
func (k key) isPath() bool   { return slices.Contains(pathKeys, k.name) }
func (k key) verbatim() bool { return slices.Contains(verbatimKeys, k.name) }

func (k key) in(p *Point) reflect.Value { return reflect.ValueOf(p).Elem().FieldByIndex(k.field) }

// set gives the key a value in p. The value "default" leaves p as it is.
func (k key) set(p *Point, text string) error {
	if k.field == nil {
		return k.setOption(p, text)
	}
	if !k.verbatim() {
		text = strings.ToLower(text)
	}
	switch {
	case text == "default" && !k.verbatim():
	case k.name == "rate" && (RateMode(text) == RateMax || RateMode(text) == RatePeak):
		p.Mode = RateMode(text)
	case text == "auto" && slices.Contains([]string{"duration", "warmup", "drain"}, k.name):
		k.in(p).SetInt(int64(auto))
	case k.name == "regions" && regionSets[text] != "":
		p.Run.Regions = splitList(regionSets[text])
	default:
		if err := parseInto(k.in(p), text); err != nil {
			if k.name == "rate" {
				err = fmt.Errorf("%w, %s or %s", err, RateMax, RatePeak)
			}
			return fmt.Errorf("%s: %w", k.name, err)
		}
	}
	return nil
}

func (k key) setOption(p *Point, text string) error {
	if i := slices.IndexFunc(k.option.Choices, func(c string) bool { return strings.EqualFold(c, text) }); i >= 0 {
		text = k.option.Choices[i]
	} else if strings.EqualFold(text, "default") {
		return nil
	}
	options := map[string]string{}
	maps.Copy(options, p.Run.Settings.Options)
	options[k.name] = text
	p.Run.Settings.Options = options
	return k.option.Validate(text)
}

// get returns the text that set would take. It is false for an option that p's protocol lacks.
func (k key) get(p *Point) (string, bool) {
	if k.field == nil {
		text, ok := p.Run.Settings.Options[k.name]
		return text, ok
	}
	if k.name == "rate" && p.Mode != RateFixed {
		return string(p.Mode), true
	}
	return format(k.in(p)), true
}
