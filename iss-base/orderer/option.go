package orderer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Option is a config key that a protocol declares. Protocols may share one.
type Option struct {
	Key     string
	Default string
	// Doc says in a line what the key does.
	Doc string
	// Choices lists the values allowed. Without them, the value is a whole number from Min to Max.
	Choices  []string
	Min, Max int
}

// Validate reports why the option cannot take a value.
func (o Option) Validate(value string) error {
	if len(o.Choices) > 0 {
		if !slices.Contains(o.Choices, value) {
			return fmt.Errorf("%s is %q: choose from %s", o.Key, value, strings.Join(o.Choices, ", "))
		}
		return nil
	}
	if number, err := strconv.Atoi(value); err != nil || number < o.Min || number > o.Max {
		return fmt.Errorf("%s is %q: it must be a whole number between %d and %d", o.Key, value, o.Min, o.Max)
	}
	return nil
}

// Text is the option's value in the settings, or its default.
func (o Option) Text(s settings.Settings) string {
	if value, ok := s.Options[o.Key]; ok {
		return value
	}
	return o.Default
}

// Int is the value of a numeric option in validated settings.
func (o Option) Int(s settings.Settings) int {
	number, _ := strconv.Atoi(o.Text(s))
	return number
}

// Options lists the options of all registered protocols, each key once, in alphabetical order.
func Options() []Option {
	var all []Option
	for _, name := range Names() {
		all = append(all, registry[name].Options...)
	}
	slices.SortStableFunc(all, func(a, b Option) int { return strings.Compare(a.Key, b.Key) })
	return slices.CompactFunc(all, func(a, b Option) bool { return a.Key == b.Key })
}
