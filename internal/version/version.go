// Package version names the build, for --version and for result files.
package version

import "runtime/debug"

const module = "github.com/orthrus-bft/orthrus"

// release is set by scripts/release.sh through the linker.
var release string

// String returns the release's name, or else the version that the Go tool
// recorded, which holds the commit. It is "devel" when there is neither.
func String() string {
	if release != "" {
		return release
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "devel"
	}
	for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if m.Path == module && m.Version != "" && m.Version != "(devel)" {
			return m.Version
		}
	}
	return "devel"
}
