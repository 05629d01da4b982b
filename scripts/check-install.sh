#!/bin/sh
# Installs the committed tree as a user would, by `go install` from a clone and from a release
# archive. With the clone gone, each binary must run an experiment and a preset from another folder.
set -eu

root=$(CDPATH='' cd -- "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

git clone --quiet "file://$root" "$work/clone"
(cd "$work/clone" && GOBIN=$work/installed go install ./cmd/orthrus)
# A release's own compiler flags would rebuild every dependency. RELEASE_CGO=0 RELEASE_TRIMPATH=true asks for that.
export RELEASE_CGO="${RELEASE_CGO:-$(go env CGO_ENABLED)}" RELEASE_TRIMPATH="${RELEASE_TRIMPATH:-false}"
archive=$(TARGETS=$(go env GOOS)/$(go env GOARCH) DIST=$work/dist "$work/clone/scripts/release.sh" v0.0.0-check)
rm -rf "$work/clone"
mkdir "$work/unpacked"
tar -C "$work/unpacked" --strip-components=1 -xzf "$archive"
"$work/unpacked/orthrus" --version | grep -q v0.0.0-check

for kind in installed unpacked; do
	mkdir "$work/elsewhere $kind"
	cd "$work/elsewhere $kind"
	"$work/$kind/orthrus" --version
	"$work/$kind/orthrus" run --rate 200 --duration 3s
	"$work/$kind/orthrus" run paper-breakdown --replicas 4 --repeat 1 --no-variants --out preset
	for results in results/* preset; do
		grep -q '"verdict": *"pass"' "$results/summary.json"
		test -s "$results/report.html"
	done
done
echo "Both installations work."
