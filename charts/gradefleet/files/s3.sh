#!/bin/sh
# Starts SeaweedFS with a key for the dispatcher, and a read-only one for workers.
set -eu

cat >/tmp/s3.json <<JSON
{"identities": [
  {"name": "dispatcher", "credentials": [{"accessKey": "dispatcher", "secretKey": "$S3_WRITE_SECRET"}],
   "actions": ["Admin", "Read", "Write", "List"]},
  {"name": "worker", "credentials": [{"accessKey": "worker", "secretKey": "$S3_READ_SECRET"}], "actions": ["Read", "List"]}]}
JSON

# The gateway also opens a gRPC port, on which it takes new keys from any caller. With this, a caller needs a certificate
# that only this server has the key for.
echo "$S3_GRPC_PEM" | base64 -d >/tmp/grpc.pem
export WEED_GRPC_CA=/tmp/grpc.pem WEED_GRPC_S3_CERT=/tmp/grpc.pem WEED_GRPC_S3_KEY=/tmp/grpc.pem

# Its master, volume and filer ports ask for no key, so they stay on loopback.
exec weed server -dir=/data -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.volumeSizeLimitMB=256 \
  -volume.max=100 -s3 -s3.config=/tmp/s3.json -s3.ip.bind=0.0.0.0 -s3.port.iceberg=0
