#!/usr/bin/env bash
# Builds the manual as a site, into build/site/. A broken link fails the build.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/install-deps.sh docs
/usr/bin/python3 -m mkdocs build
