# The demo: a center and three nodes complete a generated matrix over mutual TLS.
# `docker compose up` leaves the round log and the models in demo-output/latest/.

x-party: &party
  image: fedmc:local
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  depends_on:
    setup:
      condition: service_completed_successfully

x-node: &node
  <<: *party
  command: fedmc-node --config kit/node.yaml --data data.csv --out out --quiet

services:
  # Stands in for the parties' own preparation: each gets a volume with its kit and its data.
  setup:
    image: fedmc:local
    pull_policy: build # no registry has it
    build:
      context: .
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    command: bash /usr/local/lib/fedmc/setup.sh
    network_mode: none
    healthcheck:
      disable: true
    volumes:
      - center:/sites/center
      - node1:/sites/node1
      - node2:/sites/node2
      - node3:/sites/node3
      - test:/sites/test
      - serve:/sites/serve

  center:
    <<: *party
    command: fedmc-center --config kit/center.yaml --out out
    volumes: ["center:/site"]

  node1:
    <<: *node
    volumes: ["node1:/site"]

  node2:
    <<: *node
    volumes: ["node2:/site"]

  node3:
    <<: *node
    volumes: ["node3:/site"]

  # Root only so that it can give the results to the owner of this file.
  results:
    image: fedmc:local
    pull_policy: never
    user: root
    command: bash /usr/local/lib/fedmc/results.sh
    network_mode: none
    healthcheck:
      disable: true
    depends_on:
      center: &done
        condition: service_completed_successfully
      node1: *done
      node2: *done
      node3: *done
    volumes:
      - center:/sites/center:ro
      - node1:/sites/node1:ro
      - node2:/sites/node2:ro
      - node3:/sites/node3:ro
      - test:/sites/test:ro
      - serve:/sites/serve:ro
      # `z` lets a container use them under SELinux.
      - ./docker-compose.yml:/owner:ro,z
      - ./demo-output:/demo-output:z

  # It answers from node1's model until it is stopped, so only `--profile serve` starts it.
  serve:
    <<: *party
    profiles: [serve]
    command: >-
      fedmc serve out --listen 0.0.0.0:8443 --token-file /keys/token
      --certificate /keys/server.crt --private-key /keys/server.key
    ports: ["127.0.0.1:${SERVE_PORT:-8443}:8443"]
    healthcheck:
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/8443"]
    depends_on:
      results: *done
    volumes: ["node1:/site:ro", "serve:/keys:ro"]

volumes:
  center:
  node1:
  node2:
  node3:
  test:
  serve:
