#!/usr/bin/env bash
# Prints the name of a minimal image of a Debian suite. If the engine has none, root makes one with
# debootstrap, which needs no registry, and any other user pulls Debian's.
# Usage: scripts/base-image.sh SUITE
set -euo pipefail
suite=${1:?name a suite, such as bookworm}
official=debian:$suite-slim
own=fedmc-test-base:$suite
for name in "$official" "$own"; do
  if docker image inspect "$name" >/dev/null 2>&1; then
    echo "$name"
    exit
  fi
done
if ((EUID != 0)); then
  docker pull "$official" >&2
  echo "$official"
  exit
fi
"$(dirname "$0")/install-deps.sh" containers
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
debootstrap --variant=minbase "$suite" "$root" >&2
tar -C "$root" --exclude="*.deb" -c . | docker import - "$own" >&2
echo "$own"
