# shellcheck shell=bash disable=SC2154
# A Kubernetes API server with etcd and the controllers, for scripts/service. It has no node, so pods stay pending.
# It uses PORT and the two ports after it.

bin=$tools/kubernetes/bin

launch() {
  local etcd=http://127.0.0.1:$((port + 1))
  [[ -x $bin/kube-apiserver ]] || die "there is no $bin/kube-apiserver; run scripts/install kubernetes"
  export HOME=$dir
  openssl genrsa -out "$dir/accounts.key" 2048 2>>"$dir/output.log"
  echo 'admin-token,admin,1,system:masters' >"$dir/tokens.csv"
  cat >"$dir/kubeconfig" <<YAML
apiVersion: v1
kind: Config
clusters: [{ name: test, cluster: { server: "https://127.0.0.1:$port", certificate-authority: "$dir/certs/apiserver.crt" } }]
users: [{ name: test, user: { token: admin-token } }]
contexts: [{ name: test, context: { cluster: test, user: test } }]
current-context: test
YAML

  spawn etcd "$bin/etcd" --data-dir data --listen-client-urls "$etcd" --advertise-client-urls "$etcd" \
    --listen-peer-urls "http://127.0.0.1:$((port + 2))"
  spawn server "$bin/kube-apiserver" --etcd-servers="$etcd" --bind-address=127.0.0.1 --secure-port="$port" \
    --cert-dir=certs --advertise-address=127.0.0.1 --endpoint-reconciler-type=none --service-cluster-ip-range=10.0.0.0/24 \
    --authorization-mode=RBAC --token-auth-file=tokens.csv --service-account-issuer="https://127.0.0.1:$port" \
    --service-account-key-file=accounts.key --service-account-signing-key-file=accounts.key
}

# The controllers need the certificate that the server makes, so they start once it answers.
is_ready() {
  "$bin/kubectl" --kubeconfig "$dir/kubeconfig" --cache-dir "$dir/cache" get --raw /readyz >/dev/null 2>&1 || return
  is_running controllers || spawn controllers "$bin/kube-controller-manager" --kubeconfig=kubeconfig --secure-port=0 \
    --leader-elect=false --flex-volume-plugin-dir=flex
}

variables() { echo "KUBECONFIG=$dir/kubeconfig"; }
