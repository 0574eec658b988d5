#!/usr/bin/env bash
# Builds everything, and runs the unit and end-to-end tests. Arguments go to pytest.
# Tests on real data need $FEDMC_DATA_DIR, and the container tests need a Docker engine.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export FEDMC_BUILD_DIR=${FEDMC_BUILD_DIR:-$root/build}
"$root/scripts/build.sh" --all
if docker info >/dev/null 2>&1; then
  "$root/scripts/install-deps.sh" containers
fi

# Prometheus's package would start a server, so promtool is only unpacked from it.
tools=$FEDMC_BUILD_DIR/tools
if ! command -v promtool >/dev/null && [[ ! -x $tools/usr/bin/promtool ]]; then
  mkdir -p "$tools"
  (cd "$tools" && apt-get download -qq prometheus && dpkg-deb -x prometheus_*.deb .) ||
    echo "promtool could not be fetched; its test will be skipped" >&2
fi
PATH=$PATH:$tools/usr/bin

"$FEDMC_BUILD_DIR/bin/fedmc-tests" --gtest_brief=1
cd "$root"
# Debian's Python, which sees Debian's packages.
/usr/bin/python3 -m pytest "$@"
