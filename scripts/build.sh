#!/usr/bin/env bash
# Installs what is missing, and builds into build/bin/, or into $FEDMC_BUILD_DIR/bin/.
# Usage: scripts/build.sh [--all | --no-install] [CMAKE_OPTION...]
# --all also builds the tests, the benchmarks, and the Python package for Debian's Python.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
build=${FEDMC_BUILD_DIR:-$root/build}

groups=(build)
options=()
if [[ ${1:-} == --all ]]; then
  shift
  groups+=(test bench python wheel)
  options=(-DFEDMC_BUILD_TESTS=ON -DFEDMC_BUILD_BENCH=ON -DFEDMC_BUILD_PYTHON=ON
    -DPython_EXECUTABLE=/usr/bin/python3)
fi
if [[ ${1:-} == --no-install ]]; then
  shift
else
  "$root/scripts/install-deps.sh" "${groups[@]}"
fi

# A compiler takes up to 1.5 GiB.
by_memory=$(awk '/MemAvailable/ {print int($2 / 1500000) + 1}' /proc/meminfo)
jobs=$(($(nproc) < by_memory ? $(nproc) : by_memory))
cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING "${options[@]}" "$@" >&2
cmake --build "$build" --parallel "$jobs" >&2
