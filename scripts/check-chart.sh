#!/usr/bin/env bash
# Builds Helm and a strict decoder of manifests, and runs the chart's tests with them. It needs
# Docker, and Go 1.21 or later, which fetches the newer toolchain that those need.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export GOBIN=${FEDMC_BUILD_DIR:-$root/build}/tools
cd "$root"
scripts/check-go-and-docker.sh
scripts/install-deps.sh test containers
scripts/build.sh
[[ -x $GOBIN/helm ]] || go install helm.sh/helm/v3/cmd/helm@v3.22.1
(cd tests/chart/decode && go vet . && go install .)
PATH=$GOBIN:$PATH /usr/bin/python3 -m pytest tests/chart "$@"
