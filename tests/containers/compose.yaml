# Laid over docker/compose.yaml, so that the tests pull nothing: Debian's builds stand in for the official images.
services:
  broker:
    image: gradefleet-base:services
    user: rabbitmq
    environment: { HOME: /var/lib/rabbitmq }
    entrypoint: [/usr/lib/rabbitmq/bin/rabbitmq-server]
  s3:
    image: gradefleet-base:services
    volumes: ["../.tools/seaweedfs/bin/weed:/usr/local/bin/weed:ro"]
  database:
    image: gradefleet-base:services
    entrypoint:
      - bash
      - -ec
      - |
        cd /var/lib/postgresql/data
        chown postgres: . && chmod 700 .
        echo "$$POSTGRES_PASSWORD" >/tmp/password
        run="setpriv --reuid postgres --regid postgres --clear-groups /usr/lib/postgresql/17/bin"
        $$run/initdb -D . -U gradefleet --pwfile /tmp/password -A scram-sha-256 -E UTF8 --no-locale --no-sync
        echo 'host all all all scram-sha-256' >>pg_hba.conf
        echo 'CREATE DATABASE gradefleet' | $$run/postgres --single -D . postgres
        exec $$run/postgres -D . -h '*' -k ''
  prometheus:
    image: gradefleet-base:services
    entrypoint: [prometheus, --config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
