#!/usr/bin/env bash
# Builds each earlier release from git history, mixes its center and nodes with this build's, and
# compares their results. Arguments go to pytest.
# $FEDMC_EARLIER_BIN may name the folders of programs that are built already, separated by colons.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
releases=(6463ecf c9c0b75) # 1.0.0 and 1.1.0
cd "$root"
scripts/install-deps.sh test
scripts/build.sh

IFS=: read -ra folders <<<"${FEDMC_EARLIER_BIN:-}"
if ((${#folders[@]} == 0)); then
  for release in "${releases[@]}"; do
    source=$root/build-$release
    if [[ ! -d $source ]]; then
      mkdir -p "$source.partial"
      git archive "$release" | tar -x -C "$source.partial"
      mv "$source.partial" "$source"
    fi
    FEDMC_BUILD_DIR=$source/build "$source/scripts/build.sh"
    folders+=("$source/build/bin")
  done
fi

status=0
for folder in "${folders[@]}"; do
  "$folder/fedmc" --version
  FEDMC_EARLIER_BIN=$folder /usr/bin/python3 -m pytest tests/releases "$@" || status=$?
done
exit "$status"
