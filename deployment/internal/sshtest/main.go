package sshtest

import (
	"os"
	"strings"
	"testing"
)

// Main is a TestMain that lets the test binary be the product too, here and on the hosts that it is copied to.
func Main(m *testing.M, product func() int) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		os.Exit(product())
	}
	os.Exit(m.Run())
}
