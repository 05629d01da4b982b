package chart

import (
	"fmt"
	"testing"
)

func TestEveryNameHasItsOwnStyle(t *testing.T) {
	names := append([]string{"orthrus (defaults)", "rcc (sigma)"}, paperNames...)
	for i := range 40 {
		names = append(names, fmt.Sprint("mine-", i))
	}
	seen := map[Style]string{}
	for name, style := range Styles(names) {
		if other, ok := seen[style]; ok {
			t.Errorf("%q looks like %q", name, other)
		}
		seen[style] = name
	}
	if Styles(names)["iss"] != Styles([]string{"iss"})["iss"] {
		t.Error("a protocol's style depends on what else was run")
	}
}

func TestAxesHoldTheirData(t *testing.T) {
	for _, data := range [][2]float64{{0, 0}, {1, 1}, {0, 0.003}, {0.2, 90}, {7, 1e7}, {3, 62000}} {
		axis := Panel("", "", "").Y
		axis.Min, axis.Max = data[0], data[1]
		Fit(&axis)
		if ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max); axis.Min > data[0] || axis.Max <= data[1] || len(ticks) < 3 || len(ticks) > 10 {
			t.Errorf("%v: from %v to %v with %v", data, axis.Min, axis.Max, ticks)
		}
	}
}
