package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// assignment gives a key its values. More than one is a sweep.
type assignment struct {
	key    key
	values []string
	// origin is where the user wrote it: a file and line, or a flag.
	origin string
	// derive, if set, gives the one value from the keys that were set before it.
	derive func(Run) string
}

// layer is a set of assignments, each key once.
type layer []assignment

func (l layer) find(name string) (assignment, bool) {
	if i := slices.IndexFunc(l, func(a assignment) bool { return a.key.name == name }); i >= 0 {
		return l[i], true
	}
	return assignment{}, false
}

// under returns l with the assignments of each upper layer in place of its own.
func (l layer) under(uppers ...layer) layer {
	merged := slices.Clone(l)
	for _, a := range slices.Concat(uppers...) {
		if i := slices.IndexFunc(merged, func(b assignment) bool { return b.key.name == a.key.name }); i >= 0 {
			merged[i] = a
		} else {
			merged = append(merged, a)
		}
	}
	return merged
}

// assign checks that every value can be read, so that a mistake is reported where it was written.
func assign(k key, origin string, values []string) (assignment, error) {
	if len(values) == 0 {
		return assignment{}, fmt.Errorf("%s: %s has no value", origin, k.name)
	}
	a := assignment{key: k, origin: origin}
	for _, value := range values {
		if k.name == "protocol" && strings.EqualFold(value, "all") {
			a.values = append(a.values, allProtocols()...)
			continue
		}
		scratch := defaultPoint()
		if err := k.set(&scratch, value); err != nil {
			return a, fmt.Errorf("%s: %w", origin, err)
		}
		a.values = append(a.values, value)
	}
	return a, nil
}

// allProtocols lists the registered protocols, the default one first.
func allProtocols() []string {
	names := orderer.Names()
	if i := slices.Index(names, defaultRun().Settings.Protocol); i > 0 {
		first := names[i]
		names = slices.Insert(slices.Delete(names, i, i+1), 0, first)
	}
	return names
}

// thousands matches 5,000 and 4,096, which would otherwise sweep 5 and 0, or 4 and 96.
var thousands = regexp.MustCompile(`^\d{1,3},0\d\d$`)

// alternatives splits the text of a flag or of a scalar into the values that it sweeps.
func (k key) alternatives(text string) ([]string, error) {
	text = strings.TrimSpace(text)
	if k.isPath() {
		return splitPaths(text), nil
	}
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	switch {
	case k.isList() || k.verbatim() && text == "":
		return []string{text}, nil
	case thousands.MatchString(text):
		return nil, ambiguousComma(k, text)
	}
	return splitList(text), nil
}

func ambiguousComma(k key, text string) error {
	return fmt.Errorf("%s: %s could be one number or a list; write a number without a comma, or a list as [%s]",
		k.name, text, strings.ReplaceAll(text, ",", ", "))
}

// combinations returns how many points the layer sweeps, or more than limit.
func (l layer) combinations(limit int) int {
	count := 1
	for _, a := range l {
		count = min(count*max(1, len(a.values)), limit+1)
	}
	return count
}

// sweep calls each with every combination of the layer's values. Protocols
// change fastest, so that the runs to compare stand together.
func (l layer) sweep(each func(layer) error) error {
	for _, protocolsTurn := range []bool{false, true} {
		for _, a := range l {
			if len(a.values) < 2 || (a.key.name == "protocol") != protocolsTurn {
				continue
			}
			for _, value := range a.values {
				one := assignment{key: a.key, values: []string{value}, origin: a.origin}
				if err := l.under(layer{one}).sweep(each); err != nil {
					return err
				}
			}
			return nil
		}
	}
	return each(l)
}

// point resolves a layer that sweeps nothing.
func (l layer) point() (Point, error) {
	p := defaultPoint()
	for _, derived := range []bool{false, true} {
		for _, a := range l {
			if (a.derive != nil) != derived {
				continue
			}
			if derived {
				a.values = []string{a.derive(p.Run)}
			}
			if err := a.key.set(&p, a.values[0]); err != nil {
				return p, fmt.Errorf("%s: %w", a.origin, err)
			}
		}
	}
	if err := p.settle(); err != nil {
		return p, l.locate(err)
	}
	return p, nil
}

// locate puts, before each line of a refusal, the origin of the first key that it names.
func (l layer) locate(err error) error {
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		for _, word := range strings.Fields(line) {
			if a, ok := l.find(strings.Trim(word, ":,;")); ok {
				lines[i] = a.origin + ": " + line
				break
			}
		}
	}
	return fmt.Errorf("%s", strings.Join(lines, "\n"))
}
