#!/usr/bin/env bash
# Installs what is missing, and builds the wheel for Debian's Python into dist/. The wheel carries
# the libraries that it needs.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-deps.sh build python wheel
export FEDMC_BUNDLE_LIBRARIES=1
/usr/bin/python3 -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir dist .
ls "$PWD"/dist/fedmc-*.whl
