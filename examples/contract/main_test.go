package main

import (
	"strings"
	"testing"
)

func TestEachPayerClaimsOnce(t *testing.T) {
	const want = `alice: call for 10: committed; balance 10
alice: call for 1: contract-failed; balance 10
bob: withdraw for 5: contract-failed; balance 0
bob: call for 10: contract-failed; balance 0
bob: call for 5: committed; balance 5
`
	var out strings.Builder
	if err := demo(&out); err != nil || out.String() != want {
		t.Errorf("error %v, output:\n%s", err, &out)
	}
}
