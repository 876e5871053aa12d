# From the top of the checkout: docker build -f docker/Dockerfile -t gradefleet .
ARG BUILD_IMAGE=rust:1.95-trixie
ARG RUNTIME_IMAGE=debian:trixie-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
# A build image may bring the program along.
RUN [ -x /gradefleet ] || { cargo build --release --locked && install "${CARGO_TARGET_DIR:-target}/release/gradefleet" /gradefleet; }

FROM ${RUNTIME_IMAGE}
# CBC is built into Debian's MiniZinc.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends minizinc gecode-flatzinc chuffed-flatzinc ca-certificates tini \
 && rm -rf /var/lib/apt/lists/* \
 && echo 'gradefleet:x:65532:65532::/nonexistent:/usr/sbin/nologin' >>/etc/passwd \
 && echo 'gradefleet:x:65532:' >>/etc/group \
 && install -d -o 65532 -g 65532 -m 700 /data
COPY --from=build /gradefleet /usr/local/bin/gradefleet
# It writes only /tmp, and /data if the ledger is SQLite.
USER 65532:65532
ENV GRADEFLEET_LISTEN=0.0.0.0:8080 GRADEFLEET_DATA_DIR=/data GRADEFLEET_CACHE_DIR=none
EXPOSE 8080
ENTRYPOINT ["tini", "--", "gradefleet"]
CMD ["serve"]
