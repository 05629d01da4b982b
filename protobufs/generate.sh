#!/usr/bin/env bash
# Regenerates the Go code of the .proto files. With --check, fails if the committed code is not current.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
export PATH="$root/.tools:$PATH"

# need TOOL VERSION PACKAGE installs a tool into .tools/ unless that version is on PATH.
need() {
  local found
  found=$("$1" --version 2>/dev/null || true)
  if [[ $found != *"$2" ]]; then
    echo "installing $1 $2 into .tools/" >&2
    GOBIN="$root/.tools" go install "$3@v$2"
    hash -r
  fi
}

case "${1:-}" in
  "") out=$root ;;
  --check) out=$(mktemp -d) && trap 'rm -rf "$out"' EXIT ;;
  *) echo "usage: $0 [--check]" >&2 && exit 2 ;;
esac

need buf 1.75.0 github.com/bufbuild/buf/cmd/buf
need protoc-gen-go 1.36.12 google.golang.org/protobuf/cmd/protoc-gen-go
need protoc-gen-go-grpc 1.6.2 google.golang.org/grpc/cmd/protoc-gen-go-grpc

cd "$root/protobufs"
buf lint
buf generate --output "$out"

if [[ $out != "$root" ]]; then
  cd "$out"
  find . -name '*.go' | while read -r file; do
    cmp -s "$file" "$root/$file" || { echo "$file is not current: run protobufs/generate.sh" >&2 && exit 1; }
  done
fi
