#!/usr/bin/env bash
# With its kit in /site/kit, a node is healthy if it can reach the center, and a center if it listens.
set -euo pipefail
if [[ -e /site/kit/node.yaml ]]; then
  fedmc status --config /site/kit/node.yaml || exit 1
else
  port=$(sed -nE 's/^listen:.*:([0-9]+)"?[[:space:]]*$/\1/p' /site/kit/center.yaml) || exit 1
  : 2>/dev/null <"/dev/tcp/127.0.0.1/$port" || exit 1
fi
