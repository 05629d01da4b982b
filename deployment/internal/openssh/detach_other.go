//go:build !unix

package openssh

import "os/exec"

func detach(*exec.Cmd) {}
