ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY scripts/install-deps.sh scripts/
RUN scripts/install-deps.sh build
COPY . .
RUN scripts/build.sh && cd build && cpack

FROM ${BASE_IMAGE}
COPY --from=build /src/build/fedmc_*.deb /tmp/
RUN apt-get update -qq \
    && apt-get install -y -qq --no-install-recommends /tmp/fedmc_*.deb openssl \
    && apt-get clean && rm -rf /tmp/fedmc_*.deb /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-log-init fedmc \
    && install -d -o fedmc -g fedmc /site \
       /sites/center /sites/node1 /sites/node2 /sites/node3 /sites/serve /sites/test
COPY deploy/compose/ /usr/local/lib/fedmc/
USER 10001
WORKDIR /site
HEALTHCHECK --interval=10s --timeout=15s CMD ["bash", "/usr/local/lib/fedmc/healthcheck.sh"]
CMD ["fedmc", "--help"]
