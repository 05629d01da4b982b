package main

import (
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	const want = `alice pays bob 100: committed
50 payments of 2: map[committed:50]
bob posts a notice: committed, "thanks"
alice pays bob 5000: insufficient-funds
bob signs for alice: bad-signature
bob has 200
`
	var out strings.Builder
	if err := run(&out); err != nil || out.String() != want {
		t.Fatalf("got error %v and\n%s\nwant\n%s", err, out.String(), want)
	}
}
