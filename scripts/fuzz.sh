#!/usr/bin/env bash
# Fuzzes the readers and the model file with libFuzzer, under ASan and UBSan.
# Usage: scripts/fuzz.sh [SECONDS]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
build=$root/build-fuzz
"$root/scripts/install-deps.sh" build fuzz
cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING -DCMAKE_CXX_COMPILER=clang++ \
  -DFEDMC_BUILD_FUZZER=ON -DFEDMC_SANITIZE=address,undefined
cmake --build "$build" --target fedmc-fuzzer

mkdir -p "$build/corpus"
"$build/bin/fedmc-fuzzer" -max_total_time="${1:-300}" -max_len=16384 -timeout=60 -rss_limit_mb=8192 \
  -close_fd_mask=3 -artifact_prefix="$build/" "$build/corpus" "$root/tests/fuzz/seeds" \
  "$root/tests/fixtures/v1/run/nodes/node1" "$root/tests/fixtures/v2/table/nodes/node1"
