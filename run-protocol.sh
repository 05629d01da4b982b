#!/bin/sh
# Builds the binary and runs an experiment, from any folder.
#
#   ./run-protocol.sh                                 the demo: Orthrus beside ISS, one straggler
#   ./run-protocol.sh orthrus,iss --rate 5000         protocols, then any flags of `orthrus run`
#   ./run-protocol.sh paper-faults                    a preset or a config file instead of protocols
set -eu

script=$0
while [ -L "$script" ]; do
	target=$(readlink "$script")
	case $target in
	/*) script=$target ;;
	*) script=$(dirname "$script")/$target ;;
	esac
done
root=$(CDPATH='' cd -- "$(dirname "$script")" && pwd)

if ! command -v go >/dev/null 2>&1; then
	echo "run-protocol.sh: Go is needed to build Orthrus; see https://go.dev/dl/" >&2
	exit 2
fi
echo "Building $root/bin/orthrus" >&2
go build -C "$root" -o bin/orthrus ./cmd/orthrus

if [ $# -eq 0 ]; then
	set -- demo
else
	case $1 in
	-* | */* | *.*) ;;
	*) [ -f "$root/experiment-config/$1.yaml" ] || set -- --protocol "$@" ;;
	esac
fi
exec "$root/bin/orthrus" run "$@"
