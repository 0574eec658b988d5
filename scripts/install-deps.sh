#!/usr/bin/env bash
# Installs the Debian packages that are missing from the named groups, or with --list only prints
# all of them.
# Usage: scripts/install-deps.sh [--list] [GROUP...]
set -euo pipefail

declare -A groups=(
  [build]="g++ cmake ninja-build pkg-config dpkg-dev file libabsl-dev libarchive-dev libboost-dev
    libcli11-dev libeigen3-dev libexpat1-dev libfast-float-dev libfmt-dev libgrpc++-dev libhwy-dev
    libmicrohttpd-dev libprotobuf-dev libreadstat-dev libspdlog-dev libssl-dev libutf8proc-dev
    libxxhash-dev libyaml-cpp-dev libzstd-dev nlohmann-json3-dev prometheus-cpp-dev
    protobuf-compiler protobuf-compiler-grpc zlib1g-dev"
  [test]="lintian python3-setuptools-whl python3-wheel-whl
    binutils ccache chromium curl fonts-dejavu-core git libgmock-dev libgtest-dev librapidcheck-dev
    faketime iproute2 libnss-wrapper libpq5 libxslt1.1 man-db openssl
    python3-cryptography python3-grpcio python3-jsonschema python3-numpy
    python3-openpyxl python3-protobuf python3-pytest python3-scipy python3-sklearn r-cran-mice
    readstat sqlite3 strace systemd zstd"
  [python]="pybind11-dev python3-dev python3-pandas python3-pip python3-setuptools python3-sklearn
    python3-venv python3-wheel"
  [bench]="libbenchmark-dev libopenblas-dev python3-matplotlib python3-numpy python3-openpyxl
    python3-scipy python3-sklearn r-cran-nnet wrk"
  [lint]="clang-format clang-tidy flake8 libomp-14-dev mypy shellcheck"
  [wheel]="patchelf"
  [docs]="mkdocs mkdocs-material"
  [fuzz]="clang libclang-rt-14-dev libomp-14-dev"
  [containers]="debootstrap"
  [newest]="ccache libgmock-dev libgtest-dev librapidcheck-dev openssl python3-cryptography
    python3-pytest tzdata"
  [arm]="g++-aarch64-linux-gnu"
  [emulation]="mmdebstrap qemu-user"
)

only_list=false
if [[ ${1:-} == --list ]]; then
  only_list=true
  shift
fi
missing=()
for group in "${@:-build}"; do
  for package in ${groups[$group]?no such group}; do
    if $only_list; then
      echo "$package"
    elif [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
done
((${#missing[@]} > 0)) || exit 0

echo "Installing ${missing[*]}" >&2
as_root=()
((EUID == 0)) || as_root=(sudo)
if ! command -v apt-get >/dev/null || ! command -v "${as_root[0]:-true}" >/dev/null; then
  echo "error: that needs apt-get, and root or sudo. Install them, and run this again." >&2
  exit 2
fi
# One unreachable third-party source should not stop the install.
"${as_root[@]}" apt-get update -qq >&2 || true
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
