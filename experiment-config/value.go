package config

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// parseInto sets a field of a Point from its text.
func parseInto(field reflect.Value, text string) (err error) {
	switch target := field.Addr().Interface().(type) {
	case *string:
		*target = text
	case *bool:
		*target, err = parseBool(text)
	case *float64:
		*target, err = parseNumber(text)
	case *uint64:
		*target, err = parseWhole(text, math.MaxUint64)
	case *int:
		var whole uint64
		whole, err = parseWhole(text, math.MaxInt32)
		*target = int(whole)
	case *time.Duration:
		*target, err = parseDuration(text)
	case *[]string:
		*target = splitList(text)
	case *[]Fault:
		*target, err = parseFaults(text)
	default:
		panic("config: no parser for a field of type " + field.Type().String())
	}
	return err
}

// format is the inverse of parseInto.
func format(field reflect.Value) string {
	switch value := field.Interface().(type) {
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case []string:
		return strings.Join(value, ",")
	case []Fault:
		texts := make([]string, len(value))
		for i, f := range value {
			texts[i] = f.String()
		}
		return strings.Join(texts, ",")
	default:
		return fmt.Sprint(value)
	}
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// parseNumber also reads 5_000, 5k and 46%.
func parseNumber(text string) (float64, error) {
	digits, scale := strings.TrimSpace(strings.TrimSuffix(strings.ReplaceAll(text, "_", ""), "%")), 1.0
	if thousands, ok := strings.CutSuffix(digits, "k"); ok {
		digits, scale = thousands, 1000
	}
	number, err := strconv.ParseFloat(digits, 64)
	if number *= scale; err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return number, nil
}

func parseWhole(text string, most uint64) (uint64, error) {
	const exactInFloat = 1 << 53
	whole, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		number, err := parseNumber(text)
		if err != nil || number < 0 || number != math.Trunc(number) {
			return 0, fmt.Errorf("%q is not a whole number of 0 or more", text)
		}
		if number > exactInFloat {
			return 0, fmt.Errorf("%s is too large", text)
		}
		whole = uint64(number)
	}
	if whole > most {
		return 0, fmt.Errorf("%s is too large", text)
	}
	return whole, nil
}

func parseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.NewReplacer(" ", "", "sec", "s", "min", "m").Replace(text))
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a time; give a number and a unit, such as 20s or 500ms", text)
	}
	return d, nil
}

func parseFaults(text string) ([]Fault, error) {
	var faults []Fault
	for _, item := range splitList(text) {
		if item == "none" {
			continue
		}
		f, err := ParseFault(item)
		if err != nil {
			return nil, err
		}
		faults = append(faults, f)
	}
	return faults, nil
}

func splitList(text string) []string {
	var items []string
	for _, item := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ';' }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}
