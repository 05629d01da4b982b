package sshtest

import "testing"

// SkipIfShort leaves out a test that ships and starts many copies of the binary, which takes minutes under the race detector.
func SkipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("starts many processes; run it without -short")
	}
}
