#!/usr/bin/env bash
# Builds everything, and runs the unit, end-to-end and Python tests, but for those of test-long.sh.
# Arguments go to pytest, and choose among all tests. Tests on real data need $FEDMC_DATA_DIR.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export FEDMC_BUILD_DIR=${FEDMC_BUILD_DIR:-$root/build}
"$root/scripts/build.sh" --all
if docker info >/dev/null 2>&1; then
  "$root/scripts/install-deps.sh" containers
fi

# Installing these packages would start servers, so they are only unpacked.
tools=$FEDMC_BUILD_DIR/tools
unpack() {
  local file=$1 package=$2
  [[ -e $tools/$file ]] && return
  mkdir -p "$tools"
  (cd "$tools" && apt-get download -qq "$package" && dpkg-deb -x "$package"_*.deb .) ||
    echo "$package could not be fetched; its tests will be skipped" >&2
}
command -v promtool >/dev/null || unpack usr/bin/promtool prometheus
unpack usr/sbin/nginx nginx
unpack usr/lib/nginx/modules/ngx_stream_module.so libnginx-mod-stream
postgres=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p') || true
unpack "usr/lib/postgresql/$postgres/bin/initdb" "postgresql-$postgres"
unpack "usr/lib/postgresql/$postgres/bin/psql" "postgresql-client-$postgres"
PATH=$PATH:$tools/usr/bin

"$FEDMC_BUILD_DIR/bin/fedmc-tests" --gtest_brief=1
cd "$root"
# Debian's Python, which sees Debian's packages.
pytest=(/usr/bin/python3 -m pytest)
(($# == 0)) || exec "${pytest[@]}" "$@"

# The tests often wait, so one process alone would leave a core idle.
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT
pytest+=(-m "not containers and not long")
mapfile -t odd < <(printf '%s\n' tests/e2e/test_*.py | sed -n '1~2p')
mapfile -t even < <(printf '%s\n' tests/e2e/test_*.py | sed -n '2~2p')
"${pytest[@]}" tests/python >"$logs/python" 2>&1 &
python=$!
"${pytest[@]}" "${even[@]}" >"$logs/half" 2>&1 &
half=$!
status=0
"${pytest[@]}" "${odd[@]}" || status=$?
wait "$half" || status=$?
wait "$python" || status=$?
cat "$logs/half" "$logs/python"
exit "$status"
