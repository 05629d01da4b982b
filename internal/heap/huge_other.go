//go:build !linux

package heap

func hugePagesOnRequest() bool { return false }

func requestHugePages([]byte) {}
