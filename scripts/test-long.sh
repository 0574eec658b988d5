#!/usr/bin/env bash
# Runs the tests that take too long for every change: months of nightly runs, and those that compile
# the project for an image, which need a Docker engine. Arguments go to pytest.
set -euo pipefail
exec "$(dirname "$0")/test.sh" -m "containers or long" "$@"
