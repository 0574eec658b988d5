#!/usr/bin/env bash
# Builds and tests in a container of Debian unstable, with the pandas or the gRPC of experimental,
# and prints the versions. One container cannot have both, since pyarrow needs the older gRPC.
# It needs Docker. Further arguments go to pytest, in place of the usual tests.
# Usage: scripts/check-newest.sh pandas|grpc [PYTEST_ARGUMENT...]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
cd "$root"
kind=${1:-}
case $kind in
  pandas)
    packages="python3-pandas python3-pyarrow/unstable"
    tests=(tests/python)
    ;;
  grpc)
    packages="libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc python3-grpcio
      python3-protobuf"
    tests=(tests/e2e/test_{cohort,failures,keys,protocol,series}.py)
    ;;
  *) echo "usage: $0 pandas|grpc [PYTEST_ARGUMENT...]" >&2 && exit 2 ;;
esac
shift

if [[ -z ${FEDMC_IN_CONTAINER:-} ]]; then
  base=$(scripts/base-image.sh unstable)
  # A machine whose mirror is a snapshot takes lists that have expired, and so must the container.
  check=true
  eval "$(apt-config shell check Acquire::Check-Valid-Until/b)"
  tar -c -C scripts install-deps.sh -C ../tests/newest Dockerfile |
    docker build --quiet -t "fedmc-newest:$kind" --build-arg "BASE_IMAGE=$base" \
      --build-arg "CHECK_VALID_UNTIL=$check" --build-arg "EXPERIMENTAL=$packages" - >&2
  mkdir -p build-newest
  exec docker run --rm --init --network=none --user "$(id -u):$(id -g)" -e HOME=/build \
    -e FEDMC_IN_CONTAINER=1 -v "$root:/src:ro" -v "$root/build-newest:/build" \
    "fedmc-newest:$kind" /src/scripts/check-newest.sh "$kind" "$@"
fi

dpkg-query -W g++ libeigen3-dev libgrpc++-dev libprotobuf-dev python3 \
  python3-{numpy,pandas,sklearn} python3-pyarrow || true  # the gRPC container has no pyarrow
export FEDMC_BUILD_DIR=/build/$kind
if [[ $kind == pandas ]]; then
  scripts/build.sh --no-install -DFEDMC_BUILD_PYTHON=ON -DPython_EXECUTABLE=/usr/bin/python3
else
  scripts/build.sh --no-install -DFEDMC_BUILD_TESTS=ON
  (($# > 0)) || "$FEDMC_BUILD_DIR/bin/fedmc-tests" --gtest_brief=1
fi
(($# > 0)) || set -- -m "not release" "${tests[@]}"
/usr/bin/python3 -m pytest "$@"
