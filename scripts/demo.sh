#!/usr/bin/env bash
# Builds, then completes a generated matrix with a center and three node processes.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
build=${FEDMC_BUILD_DIR:-$root/build}
"$root/scripts/build.sh"
PATH=$build/bin:$PATH

work=$(mktemp -d "$build/demo.XXXX")
echo "A 1000 x 2000 matrix of rank 5, a tenth of it observed, with 1% noise:"
fedmc generate --rows 1000 --columns 2000 --rank 5 --p 0.1 --noise 0.01 --out "$work/data"
fedmc run "$work/data/train.csv" --nodes 3 --out "$work/out"
echo
echo "The error on held-out entries, which no node saw:"
fedmc evaluate "$work/out" "$work/data/test.csv"
echo
echo "To read the round log: $build/bin/fedmc logs $work/out"
