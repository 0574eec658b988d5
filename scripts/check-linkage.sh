#!/usr/bin/env bash
# Compiles every source on its own with warnings as errors, and links with link-time optimisation.
# That finds what the usual build hides: a missing include, and two definitions of one name.
# Usage: scripts/check-linkage.sh [CMAKE_OPTION...]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# Fat objects are compiled in full, so they draw the warnings that only the optimiser gives.
compile="-flto=auto -ffat-lto-objects"
link="-flto=auto -Werror=odr -Werror=lto-type-mismatch"
FEDMC_BUILD_DIR=$root/build-linkage "$root/scripts/build.sh" --all \
  -DFEDMC_UNITY=OFF -DFEDMC_WERROR=ON -DCMAKE_CXX_FLAGS="$compile" \
  -DCMAKE_EXE_LINKER_FLAGS="$link" -DCMAKE_MODULE_LINKER_FLAGS="$link" "$@"
echo "linkage: clean"
