#!/usr/bin/env bash
# Installs the Helm chart on the cluster of a kubeconfig, in namespaces that it makes and removes.
# It runs two nights, deletes pods in the second, and asks a prediction server.
# IMAGE is built from the Dockerfile, and is where the cluster can get it. It needs kubectl and helm.
# Usage: scripts/check-cluster.sh KUBECONFIG IMAGE [PYTEST_ARGUMENT...]
# Several pods share one claim. On a cluster of several machines, set FEDMC_ACCESS_MODE=ReadWriteMany
# and name a class that offers it in FEDMC_STORAGE_CLASS.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

fail() {
  echo "error: $1" >&2
  exit 2
}

(($# >= 2)) || fail "usage: $0 KUBECONFIG IMAGE [PYTEST_ARGUMENT...]"
[[ -r $1 ]] || fail "cannot read the kubeconfig $1"
KUBECONFIG=$(realpath "$1")
export KUBECONFIG FEDMC_IMAGE=$2
shift 2
# check-chart.sh leaves a helm there.
PATH=$PATH:${FEDMC_BUILD_DIR:-$root/build}/tools
for tool in kubectl helm; do
  command -v "$tool" >/dev/null || fail "this needs $tool on the PATH"
done
kubectl version || fail "the cluster of $KUBECONFIG does not answer"

cd "$root"
scripts/install-deps.sh test
scripts/build.sh
/usr/bin/python3 -m pytest tests/cluster "$@"
