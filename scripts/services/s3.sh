# shellcheck shell=bash disable=SC2154
# An S3 server, for scripts/service: MinIO if it is installed, else s3s-fs.

access_key=gradefleet
secret_key=gradefleet-test-secret
minio=$tools/minio/bin/minio
s3s_fs=$tools/s3s-fs/bin/s3s-fs

launch() {
  if [[ -x $minio ]]; then
    export HOME=$dir MINIO_ROOT_USER=$access_key MINIO_ROOT_PASSWORD=$secret_key
    export MINIO_UPDATE=off MINIO_BROWSER=off MINIO_CALLHOME_ENABLE=off
    spawn server "$minio" server "$dir/data" --address "127.0.0.1:$port"
  elif [[ -x $s3s_fs ]]; then
    spawn server "$s3s_fs" --host 127.0.0.1 --port "$port" --access-key "$access_key" --secret-key "$secret_key" \
      "$dir/data"
  else
    die "there is no S3 server in $tools; run scripts/install s3"
  fi
}

# MinIO listens before it can serve, and answers 503 until then. s3s-fs refuses the unsigned request with 403.
is_ready() (
  exec 3<>"/dev/tcp/127.0.0.1/$port" &&
    printf 'GET /minio/health/cluster HTTP/1.0\r\nHost: 127.0.0.1:%s\r\n\r\n' "$port" >&3 &&
    read -r -t 2 -u 3 _ status _ &&
    [[ $status == 200 || $status == 403 ]]
) 2>/dev/null

variables() {
  echo "GRADEFLEET_TEST_S3_ENDPOINT=http://127.0.0.1:$port"
  echo "GRADEFLEET_TEST_S3_ACCESS_KEY=$access_key"
  echo "GRADEFLEET_TEST_S3_SECRET_KEY=$secret_key"
}
