#!/usr/bin/env bash
# Runs the tests under sanitizers, in a build folder of their own. Arguments after the first go to
# pytest. The tests marked `release` need the ordinary build: some cap the address space, of which a
# sanitizer reserves terabytes.
# Usage: scripts/sanitize.sh address|python|thread
# FEDMC_UNITY=ON builds sooner; file by file, the build also shows that each includes what it uses.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
kind=${1:-}
folder=build-address
marks="not containers and not release"
options=("-DFEDMC_SANITIZE=address,undefined")
case $kind in
  address) ;;
  python) options+=(-DFEDMC_BUILD_PYTHON=ON -DPython_EXECUTABLE=/usr/bin/python3) ;;
  thread)
    folder=build-thread
    marks+=" and not large"
    options=(-DFEDMC_SANITIZE=thread)
    # TSan cannot see OpenMP's locks.
    export OMP_THREAD_LIMIT=1
    ;;
  *) echo "usage: $0 address|python|thread [PYTEST_ARGUMENT...]" >&2 && exit 2 ;;
esac
shift
export FEDMC_BUILD_DIR=$root/$folder

# Debian's gRPC and Protocol Buffers are not instrumented, so their containers look overrun to
# ASan, and TSan cannot see their locks.
export ASAN_OPTIONS=detect_container_overflow=0:allow_user_poisoning=0
export TSAN_OPTIONS=suppressions=$root/tests/tsan.supp:ignore_noninstrumented_modules=1
"$root/scripts/install-deps.sh" test python
"$root/scripts/build.sh" -DFEDMC_BUILD_TESTS=ON -DFEDMC_UNITY="${FEDMC_UNITY:-OFF}" "${options[@]}"

cd "$root"
if [[ $kind == python ]]; then
  tests=tests/python
  # Nor is Python, which is given the runtime and the library whose `throw` that wraps. It leaks by
  # design.
  LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)"
  export LD_PRELOAD ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0
else
  tests=tests/e2e
  "$FEDMC_BUILD_DIR/bin/fedmc-tests" --gtest_brief=1
fi
/usr/bin/python3 -m pytest -m "$marks" -o testpaths="$tests" "$@"
