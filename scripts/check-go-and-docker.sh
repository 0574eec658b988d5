#!/usr/bin/env bash
# Fails unless Go and Docker are ready. install-deps.sh cannot supply them: Debian 12's Go is too old
# to fetch a newer toolchain, and Docker needs a daemon that this user may reach.
set -euo pipefail

fail() {
  echo "error: $1" >&2
  exit 2
}

version=$(cd / && go env GOVERSION 2>/dev/null) || version=none
if ! [[ $version =~ go1\.([0-9]+) ]] || ((BASH_REMATCH[1] < 21)); then
  fail "this needs Go 1.21 or later on the PATH, and found $version; see https://go.dev/doc/install"
fi
command -v docker >/dev/null || fail "this needs Docker; install docker.io, and start its daemon"
docker info >/dev/null 2>&1 || fail "Docker's daemon does not answer; start it, or get access to it"
