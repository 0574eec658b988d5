#!/usr/bin/env bash
# Checks formatting and runs the linters on all code. Needs `scripts/build.sh --all` first.
set -euo pipefail
cd "$(dirname "$0")/.."
build=${FEDMC_BUILD_DIR:-build}
scripts/install-deps.sh lint

tracked() { git ls-files -z --cached --others --exclude-standard "$@"; }
tracked '*.cc' '*.h' | xargs -0 clang-format --dry-run --Werror
tracked '*.sh' .ci/run 'deploy/debian/post*' | xargs -0 shellcheck
tracked '*.py' '*.pyi' | xargs -0 /usr/bin/python3 -m flake8
tracked '*.py' '*.pyi' ':!tests' | xargs -0 /usr/bin/python3 -m mypy
# As the build compiles them, which is a folder at a time; and then any source that it leaves out.
units=$(sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' "$build/compile_commands.json" | grep -v '\.pb\.cc$')
mapfile -t groups < <(grep '\.cxx$' <<<"$units")
compiled=$(cat - "${groups[@]}" <<<"$units")
while IFS= read -r -d '' source; do
  grep -qF "/$source" <<<"$compiled" || units+=$'\n'$source
done < <(tracked '*.cc')
xargs -d '\n' ls -S <<<"$units" | xargs -d '\n' -n 1 -P "$(nproc)" clang-tidy --config-file=.clang-tidy \
  -p "$build" --quiet \
  --extra-arg=-Wthread-safety --extra-arg=-fno-caret-diagnostics
echo "lint: clean"
