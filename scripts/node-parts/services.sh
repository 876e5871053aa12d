# shellcheck shell=bash disable=SC2154
# An operator's own three services, for scripts/node. They are plain processes on the node, with no users for gradefleet.
# On the node, `rabbitmqctl` reaches the broker, `mc` has the alias `store`, and the user `postgres` needs no password.

start_services() {
  local dir=$state/services postgres_bin service name port
  postgres_bin=$(echo /usr/lib/postgresql/*/bin)
  mkdir -p "$dir"/{rabbitmq,s3}
  install -d -o postgres "$dir/postgres"
  cd "$dir" || exit

  echo '[].' >rabbitmq/plugins
  RABBITMQ_MNESIA_BASE=$dir/rabbitmq/data RABBITMQ_LOG_BASE=$dir/rabbitmq/log RABBITMQ_CONFIG_FILE=$dir/none \
    RABBITMQ_CONF_ENV_FILE=$dir/none RABBITMQ_ENABLED_PLUGINS_FILE=$dir/rabbitmq/plugins spawn rabbitmq rabbitmq-server
  MINIO_ROOT_USER=admin MINIO_ROOT_PASSWORD=admin-secret MINIO_UPDATE=off MINIO_BROWSER=off MINIO_CALLHOME_ENABLE=off \
    spawn s3 "$tools/minio/bin/minio" server s3 --address :9000
  runuser -u postgres -- "$postgres_bin/initdb" -D postgres/data -A trust -E UTF8 --no-locale --no-sync >/dev/null
  printf '%s\n' "host all postgres $address/32 trust" 'host all all all scram-sha-256' >postgres/data/pg_hba.conf
  spawn postgres setpriv --reuid postgres --regid postgres --clear-groups "$postgres_bin/postgres" -D postgres/data -h '*' \
    -k "$dir/postgres" -c fsync=off

  kubectl create namespace services
  for service in rabbitmq:5672 s3:9000 postgres:5432; do
    name=${service%:*}
    port=${service#*:}
    kubectl -n services apply -f - <<YAML
{ apiVersion: v1, kind: Service, metadata: { name: $name }, spec: { ports: [{ port: $port }] } }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: { name: $name, labels: { kubernetes.io/service-name: $name } }
addressType: IPv4
ports: [{ name: "", port: $port }]
endpoints: [{ addresses: [$address] }]
YAML
    await 180 bash -c "</dev/tcp/$address/$port"
  done
  await 60 mc alias set store http://s3.services:9000 admin admin-secret
}
