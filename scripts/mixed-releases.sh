#!/usr/bin/env bash
# Builds release 1.0.0 from git history, and runs its center and nodes with this build's. Arguments
# go to pytest. $FEDMC_EARLIER_BIN may name a folder that has that release's programs already.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
release=6463ecf
cd "$root"
scripts/install-deps.sh test
scripts/build.sh

if [[ -z ${FEDMC_EARLIER_BIN:-} ]]; then
  source=$root/build-$release
  if [[ ! -d $source ]]; then
    mkdir -p "$source.partial"
    git archive "$release" | tar -x -C "$source.partial"
    mv "$source.partial" "$source"
  fi
  FEDMC_BUILD_DIR=$source/build "$source/scripts/build.sh"
  export FEDMC_EARLIER_BIN=$source/build/bin
fi
/usr/bin/python3 -m pytest tests/releases "$@"
