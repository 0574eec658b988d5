#!/usr/bin/env bash
# Runs the tests under sanitizers, in a build folder of their own. Arguments after the first go to
# pytest.
# Usage: scripts/sanitize.sh address|thread
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
case ${1:-} in
  address) sanitizers=address,undefined ;;
  thread) sanitizers=thread && export OMP_THREAD_LIMIT=1 ;;
  *) echo "usage: $0 address|thread [PYTEST_ARGUMENT...]" >&2 && exit 2 ;;
esac
export FEDMC_BUILD_DIR=$root/build-$1
shift

# Debian's gRPC and Protocol Buffers are not instrumented, so their containers look overrun to
# ASan, and TSan cannot see their locks. Nor can it see OpenMP's, so the kernel gets one thread.
export ASAN_OPTIONS=detect_container_overflow=0:allow_user_poisoning=0
export TSAN_OPTIONS=suppressions=$root/tests/tsan.supp:ignore_noninstrumented_modules=1
"$root/scripts/install-deps.sh" test
# File by file, which also shows that each includes what it uses.
"$root/scripts/build.sh" -DFEDMC_BUILD_TESTS=ON -DFEDMC_UNITY=OFF -DFEDMC_SANITIZE="$sanitizers"
"$FEDMC_BUILD_DIR/bin/fedmc-tests" --gtest_brief=1
cd "$root"
/usr/bin/python3 -m pytest -m "not containers and not large and not release" -o testpaths=tests/e2e "$@"
