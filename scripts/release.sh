#!/bin/sh
# Builds release archives, and their checksums, into dist/.
#
#   scripts/release.sh [VERSION]          VERSION defaults to `git describe`
#   TARGETS="linux/amd64" DIST=/some/dir scripts/release.sh v1.0.0
set -eu

root=$(CDPATH='' cd -- "$(dirname "$0")/.." && pwd)
version=${1:-$(git -C "$root" describe --tags --always --dirty 2>/dev/null || echo devel)}
case $version in
-* | *[!A-Za-z0-9._+-]*)
	echo "usage: scripts/release.sh [VERSION], where VERSION has only letters, digits and . _ + -" >&2
	exit 2
	;;
esac
mkdir -p "${DIST:=$root/dist}"
dist=$(CDPATH='' cd -- "$DIST" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
trap 'exit 1' INT TERM

for target in ${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64}; do
	os=${target%/*}
	arch=${target#*/}
	name=orthrus-$version-$os-$arch
	echo "Building $name" >&2
	mkdir "$stage/$name"
	# Static, so that the binary can copy itself to any host of the same kind.
	CGO_ENABLED=${RELEASE_CGO:-0} GOOS=$os GOARCH=$arch go build -C "$root" -trimpath="${RELEASE_TRIMPATH:-true}" -o "$stage/$name/" \
		-ldflags "-s -w -X github.com/orthrus-bft/orthrus/internal/version.release=$version" ./cmd/orthrus
	for file in LICENSE README.md docs; do
		cp -R "$root/$file" "$stage/$name/"
	done
	tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
	echo "$dist/$name.tar.gz"
done

cd "$dist"
if command -v sha256sum >/dev/null 2>&1; then
	sha256sum orthrus-"$version"-*.tar.gz
else
	shasum -a 256 orthrus-"$version"-*.tar.gz
fi >"orthrus-$version-checksums.txt"
