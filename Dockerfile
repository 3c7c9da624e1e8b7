# lyapd and lyap on Debian 12. docs/install.md says how to run it.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
ENV LANG=C.UTF-8
WORKDIR /src
# The build's dependencies come first, so that their layer outlasts changes to the sources.
COPY dev ./
COPY cmake/packages cmake/packages
RUN ./dev install client server package
COPY . .
RUN ./dev package && mkdir /packages && mv build/packages/lyap_*.deb build/packages/lyapd_*.deb /packages

FROM ${BASE}
COPY --from=build /packages /tmp/packages
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      ca-certificates /tmp/packages/*.deb \
 && apt-get clean && rm -rf /tmp/packages /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --home-dir /var/lib/lyap --shell /usr/sbin/nologin lyap \
 && install -d -o lyap -g lyap -m 700 /var/lib/lyap

USER 10001:10001
WORKDIR /var/lib/lyap
VOLUME /var/lib/lyap
EXPOSE 50051
# On this address lyapd starts only with TLS and authentication, or with LYAPD_ALLOW_INSECURE=true.
ENV LYAPD_LISTEN=0.0.0.0:50051 LYAPD_DATA_DIR=/var/lib/lyap
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["lyap", "health", "--server", "localhost:50051"]
CMD ["lyapd"]
