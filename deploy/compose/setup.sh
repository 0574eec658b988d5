#!/usr/bin/env bash
# Gives each party of the demo its kit, each node its columns, and the server its secrets.
set -euo pipefail
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 -subj /CN=localhost \
  -addext subjectAltName=DNS:localhost,IP:127.0.0.1 \
  -keyout /sites/serve/server.key -out /sites/serve/server.crt 2>/dev/null
(umask 077 && openssl rand -hex 32 >/sites/serve/token)

if [[ -e /sites/center/out/checkpoint.bin && ! -e /sites/center/out/summary.json ]]; then
  echo "The last run was interrupted; it will resume."
  exit 0
fi
rm -rf /sites/{center,node?,test}/*

# The CA's key is thrown away with this folder.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
{
  fedmc generate --rows 1000 --columns 3000 --rank 5 --p 0.1 --noise 0.01 --out data
  fedmc split data/train.csv --nodes 3 --out parts
  fedmc init kit --center center:7070 --nodes node1,node2,node3 --rows parts/rows.txt --fixed-cohort
} >/dev/null
cp data/test.csv /sites/test/
mv kit/center /sites/center/kit
for node in node1 node2 node3; do
  mv "kit/$node" "/sites/$node/kit"
  mv "parts/$node.csv" "/sites/$node/data.csv"
done
