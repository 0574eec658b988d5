#!/usr/bin/env bash
# Gathers the demo's output on the host, laid out as `fedmc run` does, and scores it.
set -euo pipefail
trap 'chown -hR --reference=/owner /demo-output' EXIT
cd /demo-output
run=$(date -u +%Y%m%dT%H%M%SZ)
mkdir -p "$run/nodes"
cp -r /sites/center/out "$run/center"
for node in node1 node2 node3; do
  cp -r "/sites/$node/out" "$run/nodes/$node"
done
echo '{"format_version": 1, "nodes": ["node1", "node2", "node3"], "dealt": true}' >"$run/run.json"
cp /sites/test/test.csv /sites/serve/{server.crt,token} "$run/"
ln -sfn "$run" latest

fedmc report latest --out latest/report.html >/dev/null
echo "The error on held-out entries, which no node saw:"
fedmc evaluate latest latest/test.csv
echo "The models, center/rounds.jsonl and report.html are in demo-output/latest/"
