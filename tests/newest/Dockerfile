# Debian unstable, with some packages of Debian experimental.
ARG BASE_IMAGE
FROM ${BASE_IMAGE}
ARG CHECK_VALID_UNTIL
COPY install-deps.sh /
RUN echo "deb http://deb.debian.org/debian experimental main" >/etc/apt/sources.list.d/newest.list \
    && echo "Acquire::Check-Valid-Until \"$CHECK_VALID_UNTIL\";" >/etc/apt/apt.conf.d/newest \
    && echo force-unsafe-io >/etc/dpkg/dpkg.cfg.d/newest \
    && /install-deps.sh build python newest
ARG EXPERIMENTAL
RUN apt-get update -qq --error-on=any \
    && apt-get install -y -qq --no-install-recommends -t experimental $EXPERIMENTAL
