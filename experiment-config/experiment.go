package config

import (
	"fmt"
	"slices"
	"strings"
)

// MaxPoints bounds a sweep, repeats included.
const MaxPoints = 10_000

// Experiment is a preset or a config file, with the flags that override it.
// The zero value is the default run.
type Experiment struct {
	// Name is the preset's name, or the file's without its ending.
	Name string
	// Notes tell the user how the file was read.
	Notes []string

	base      layer
	groups    []layer
	variants  []layer
	quick     layer
	shrunk    layer // quick, once it is asked for
	overrides layer
}

// Set overrides a key with the text of a flag: one value, or a list with commas.
// Origin names the flag in errors. Setting a key again with other values is an error.
func (e *Experiment) Set(origin, name, text string) error {
	k, err := lookupKey(name)
	if err != nil {
		return fmt.Errorf("%s: %w", origin, err)
	}
	values, err := k.alternatives(text)
	if err != nil {
		return fmt.Errorf("%s: %w", origin, err)
	}
	a, err := assign(k, origin, values)
	if err != nil {
		return err
	}
	if earlier, ok := e.overrides.find(k.name); ok && !slices.Equal(earlier.values, a.values) {
		return fmt.Errorf("%s: %s is already set by %s; to sweep it, give one list with commas", origin, k.name, earlier.origin)
	}
	e.overrides = e.overrides.under(layer{a})
	return nil
}

// Quick applies the experiment's quick section, which shrinks it. Flags still override it.
func (e *Experiment) Quick() { e.shrunk = e.quick }

// DropVariants leaves out the labelled variants.
func (e *Experiment) DropVariants() { e.variants = nil }

// Points returns every combination of the experiment's values, once for each repeat, and
// warnings about them. It refuses the whole experiment if any combination cannot work.
func (e *Experiment) Points() (points []Point, warnings []string, err error) {
	tooMany := fmt.Errorf("the sweep has more than %d runs; shorten a list, or lower repeat", MaxPoints)
	seen := map[string]bool{}
	add := func(l layer) error {
		p, err := l.point()
		if err != nil {
			return err
		}
		p.Experiment = e.Name
		for _, warning := range p.warnings(l) {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
		repeats := p.Repeat
		p.Repeat = 1
		for range repeats {
			if id := p.identity(); !seen[id] {
				seen[id] = true
				points = append(points, p)
			}
			p.Run.Seed++
			p.Run.Workload = p.Run.WorkloadSpec()
		}
		if len(points) > MaxPoints {
			return tooMany
		}
		return nil
	}
	for _, l := range e.layers() {
		if l.combinations(MaxPoints) > MaxPoints {
			return nil, nil, tooMany
		}
		if err := l.sweep(add); err != nil {
			return nil, nil, err
		}
	}
	noteVaried(points, e.valuesOf)
	return points, append(warnings, e.idleOptions(points)...), nil
}

// layers returns each group, and each variant of it, over the base and under the flags.
func (e *Experiment) layers() []layer {
	groups := e.groups
	if len(groups) == 0 {
		groups = []layer{nil}
	}
	var all []layer
	for _, group := range groups {
		plain := e.base.under(group, e.shrunk, e.overrides)
		all = append(all, plain)
		for _, variant := range e.variants {
			if narrowed, ok := narrow(variant, plain); ok {
				all = append(all, e.base.under(group, e.shrunk, variant, e.overrides, narrowed))
			}
		}
	}
	return all
}

// narrow finds where a variant applies. Its protocol, replicas and stragglers select
// among the group's values: a variant of one protocol never turns into another's.
func narrow(variant, group layer) (layer, bool) {
	var narrowed layer
	for _, a := range variant {
		if !slices.Contains([]string{"protocol", "replicas", "stragglers"}, a.key.name) {
			continue
		}
		swept, ok := group.find(a.key.name)
		if !ok {
			continue
		}
		swept.values = slices.DeleteFunc(slices.Clone(swept.values), func(value string) bool {
			return !slices.ContainsFunc(a.values, func(own string) bool { return strings.EqualFold(own, value) })
		})
		if len(swept.values) == 0 {
			return nil, false
		}
		narrowed = append(narrowed, swept)
	}
	return narrowed, true
}

// valuesOf counts the values that the experiment gives a key, a default included where a group may keep it.
func (e *Experiment) valuesOf(name string) int {
	count := 0
	if a, ok := e.base.under(e.shrunk, e.overrides).find(name); ok {
		count = len(a.values)
	}
	for _, l := range slices.Concat(e.groups, e.variants) {
		if a, ok := l.find(name); ok {
			count += 1 + len(a.values)
		}
	}
	return count
}

// idleOptions warns of a protocol's key that a flag sets although that protocol does not run.
func (e *Experiment) idleOptions(points []Point) (warnings []string) {
	for _, a := range e.overrides {
		used := slices.ContainsFunc(points, func(p Point) bool {
			_, ok := a.key.get(&p)
			return ok
		})
		if !used {
			warnings = append(warnings, fmt.Sprintf("%s has no effect: none of the protocols that run has that key", a.key.name))
		}
	}
	return warnings
}
