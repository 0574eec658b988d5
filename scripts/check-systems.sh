#!/usr/bin/env bash
# Builds the current Compose and Buildx, and with them runs the container tests on Debian 13. It
# needs Docker, and Go 1.21 or later, which fetches the newer toolchain that those need.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export DOCKER_CONFIG=${FEDMC_BUILD_DIR:-$root/build}/tools/docker
cd "$root"
scripts/check-go-and-docker.sh
scripts/install-deps.sh test containers
scripts/build.sh

# From inside its module, since `go install` refuses one that excludes other modules' versions.
build_plugin() {
  local plugin=$DOCKER_CONFIG/cli-plugins/docker-$1 module=$2 version=$3 main=$4 source
  [[ ! -x $plugin ]] || return 0
  source=$(cd / && go mod download -json "$module@$version" | sed -n 's/.*"Dir": "\(.*\)".*/\1/p')
  go build -C "$source" -mod=readonly -ldflags "-X $module/$5.Version=$version" -o "$plugin" "$main"
}
build_plugin compose github.com/docker/compose/v5 v5.6.0 ./cmd internal
build_plugin buildx github.com/docker/buildx v0.38.2 ./cmd/buildx version

docker compose version
FEDMC_DEBIAN=trixie /usr/bin/python3 -m pytest -m containers "$@"
