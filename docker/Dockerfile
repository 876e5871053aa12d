# From the top of the checkout: docker build -f docker/Dockerfile -t gradefleet .
# For workers that grade programs, add --target languages.
ARG BUILD_IMAGE=rust:1.95-trixie
ARG RUNTIME_IMAGE=debian:trixie-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
# A build image may bring the program along.
RUN [ -x /gradefleet ] || { cargo build --release --locked && install "${CARGO_TARGET_DIR:-target}/release/gradefleet" /gradefleet; }
# The path of a bundle from MiniZinc's makers, as docker/NAME.tgz, to take in place of Debian's packages.
ARG MINIZINC_BUNDLE=""
RUN mkdir /minizinc && if [ -n "$MINIZINC_BUNDLE" ]; then tar -xf "$MINIZINC_BUNDLE" --no-same-owner --strip-components 1 -C /minizinc; fi

FROM ${RUNTIME_IMAGE} AS gradefleet
COPY --from=build /minizinc /opt/minizinc
# CBC is built into Debian's MiniZinc, which finds HiGHS only by a link in its -dev package.
# A bundle's programs need its own libraries, and its Gecode those of a desktop.
RUN apt-get update \
 && if [ -e /opt/minizinc/bin ]; then \
      apt-get install --yes --no-install-recommends libgl1 libegl1 libfontconfig1 \
      && printf '#!/bin/sh\nLD_LIBRARY_PATH=/opt/minizinc/lib exec /opt/minizinc/bin/minizinc "$@"\n' >/opt/minizinc/bin/launch \
      && chmod 755 /opt/minizinc/bin/launch \
      && ln -s /opt/minizinc/bin/launch /usr/bin/minizinc; \
    else \
      apt-get install --yes --no-install-recommends minizinc gecode-flatzinc chuffed-flatzinc libhighs-dev; \
    fi \
 && apt-get install --yes --no-install-recommends ca-certificates tini \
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

FROM gradefleet AS languages
USER root
COPY docker/requirements.txt /etc/gradefleet-requirements.txt
# Packages go below /usr/local/lib, which runs can read. Nothing else here uses Python.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends python3 python3-pip g++ default-jdk-headless \
 && rm -rf /var/lib/apt/lists/* \
 && printf '[global]\nbreak-system-packages = true\nno-cache-dir = true\nroot-user-action = ignore\n' >/etc/pip.conf \
 && pip install --requirement /etc/gradefleet-requirements.txt
USER 65532:65532

# The last stage is the one that is built by default.
FROM gradefleet
