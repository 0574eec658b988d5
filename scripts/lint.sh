#!/usr/bin/env bash
# Checks formatting and runs the linters on all code. Needs `scripts/build.sh --all` first.
set -euo pipefail
cd "$(dirname "$0")/.."
build=${FEDMC_BUILD_DIR:-build}
scripts/install-deps.sh lint

tracked() { git ls-files -z --cached --others --exclude-standard "$@"; }
tracked '*.cc' '*.h' | xargs -0 clang-format --dry-run --Werror
tracked '*.sh' .ci/run deploy/debian/postinst | xargs -0 shellcheck
tracked '*.py' | xargs -0 /usr/bin/python3 -m flake8
tracked '*.py' ':!tests' | xargs -0 /usr/bin/python3 -m mypy
tracked '*.cc' | xargs -0 -n 1 -P "$(nproc)" clang-tidy -p "$build" --quiet \
  --extra-arg=-Wthread-safety --extra-arg=-fno-caret-diagnostics
echo "lint: clean"
