#!/usr/bin/env bash
# Cross-compiles everything for arm64 into build-arm64/, runs the unit tests under qemu, and then
# tests/arm/, which mixes Arm and x86 parties. Arguments go to pytest.
# With --kernel it only cross-compiles the SIMD code, which needs no library of arm64.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
arm=$root/build-arm64
export FEDMC_SYSROOT=$arm/sysroot
cd "$root"

if [[ ${1:-} == --kernel ]]; then
  scripts/install-deps.sh build arm
  git grep -lz '^#define HWY_TARGET_INCLUDE' -- '*.cc' | xargs -0 -n 1 -P "$(nproc)" \
    aarch64-linux-gnu-g++ -std=c++20 -O1 -fopenmp -Wall -Wextra -Werror -I. -idirafter /usr/include \
    -isystem /usr/include/eigen3 -c -o /dev/null
  echo "arm64: the kernel compiles"
  exit
fi

scripts/install-deps.sh test arm emulation
scripts/build.sh

if [[ ! -d $FEDMC_SYSROOT ]]; then
  # Only unpacked, so nothing of arm64 has to run, and this system's own packages stay as they are.
  packages=$(scripts/install-deps.sh --list build test bench | grep -- '-dev$' | paste -sd,)
  mkdir -p "$arm"
  rm -rf "$arm/unpacked"
  mmdebstrap --quiet --variant=extract --architectures=arm64 --skip=check/qemu \
    --include="$packages,libstdc++6,libgomp1,libc6-dev" \
    "$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" "$arm/unpacked"
  find "$arm/unpacked" -type l -lname '/*' -printf '%l %p\n' | while read -r target link; do
    ln -sfnr "$arm/unpacked$target" "$link"
  done
  mv "$arm/unpacked" "$FEDMC_SYSROOT"
fi
FEDMC_BUILD_DIR=$arm scripts/build.sh --toolchain "$root/cmake/arm64.cmake" -DFEDMC_BUILD_TESTS=ON \
  -DFEDMC_WERROR=ON

export QEMU_LD_PREFIX=$FEDMC_SYSROOT
qemu-aarch64 -cpu cortex-a72 "$arm/bin/fedmc-tests" --gtest_brief=1
FEDMC_ARM_BIN=$arm/bin /usr/bin/python3 -m pytest tests/arm "$@"
