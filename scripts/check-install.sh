#!/bin/sh
# Installs the committed tree as a user would, by `go install` from a clone and from a release
# archive. With the clone gone, each binary must run an experiment and a preset from another folder.
set -eu

root=$(CDPATH='' cd -- "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

git clone --quiet "file://$root" "$work/clone"
# With the flags of the release, so that the two builds share the cache.
(cd "$work/clone" && CGO_ENABLED=0 GOBIN=$work/installed go install -trimpath ./cmd/orthrus)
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
