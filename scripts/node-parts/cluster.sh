# shellcheck shell=bash disable=SC2154
# The control plane, the kubelet and containerd, for scripts/node.
# Without CAP_SYS_RESOURCE no OOM score can be lowered, so each is told to leave those alone.

configure() {
  openssl genrsa -out accounts.key 2048
  echo "$(openssl rand -hex 16),admin,1,system:masters" >tokens.csv
  cat >kubeconfig <<YAML
apiVersion: v1
kind: Config
clusters: [{ name: c, cluster: { server: "https://$address:6443", certificate-authority: "$state/certs/apiserver.crt" } }]
users: [{ name: u, user: { token: "$(cut -d, -f1 tokens.csv)" } }]
contexts: [{ name: c, context: { cluster: c, user: u } }]
current-context: c
YAML
  chmod 600 kubeconfig tokens.csv
  cat >containerd.toml <<TOML
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.snapshotter.v1.aufs"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "local.example/pause:1"
restrict_oom_score_adj = true
disable_apparmor = true
cni = { bin_dir = "$node_tools/usr/lib/cni", conf_dir = "$state/cni" }
TOML
  cat >cni/10.conflist <<JSON
{"cniVersion": "1.0.0", "name": "pods", "plugins": [{"type": "bridge", "bridge": "cni0", "isDefaultGateway": true,
  "hairpinMode": true, "ipam": {"type": "host-local", "subnet": "10.244.0.0/24"}}]}
JSON
  cat >kubelet.yaml <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
authentication: { anonymous: { enabled: true }, webhook: { enabled: false } }
authorization: { mode: AlwaysAllow }
cgroupDriver: cgroupfs
failCgroupV1: false
oomScoreAdj: 0
maxOpenFiles: $(ulimit -Hn)
clusterDNS: [$address]
clusterDomain: cluster.local
resolvConf: ""
volumePluginDir: $state/flex
imageGCHighThresholdPercent: 100
evictionHard: { memory.available: 100Mi, nodefs.available: 1Gi, imagefs.available: 1Gi }
YAML
  cat >Corefile <<COREFILE
cluster.local:53 {
  kubernetes cluster.local {
    kubeconfig $state/kubeconfig c
  }
}
.:53 {
  template ANY ANY {
    rcode NXDOMAIN
  }
}
COREFILE
}

boot() {
  isolate
  cd "$state" || exit
  export PATH=$node_path HOME=$state KUBECONFIG=$state/kubeconfig
  configure
  touch entered
  spawn containerd containerd --config containerd.toml
  spawn etcd etcd --data-dir etcd
  spawn apiserver kube-apiserver --etcd-servers=http://127.0.0.1:2379 --advertise-address="$address" --cert-dir=certs \
    --service-cluster-ip-range=10.96.0.0/24 --authorization-mode=RBAC --token-auth-file=tokens.csv \
    --service-account-issuer=https://kubernetes.default.svc --service-account-key-file=accounts.key \
    --service-account-signing-key-file=accounts.key --kubelet-preferred-address-types=InternalIP
  await 180 kubectl get --raw /readyz
  spawn controllers kube-controller-manager --kubeconfig=kubeconfig --secure-port=0 --leader-elect=false \
    --flex-volume-plugin-dir=flex --service-account-private-key-file=accounts.key --root-ca-file=certs/apiserver.crt
  spawn scheduler kube-scheduler --kubeconfig=kubeconfig --secure-port=0 --leader-elect=false
  spawn kubelet kubelet --config=kubelet.yaml --kubeconfig=kubeconfig --node-ip="$address"
  spawn proxy kube-proxy --kubeconfig=kubeconfig --cluster-cidr=10.244.0.0/24 --conntrack-max-per-core=0 --oom-score-adj=0
  spawn coredns coredns -conf Corefile
  exec "$node_tools/usr/bin/catatonit" -P
}

# Pods need a pause image. catatonit is a static program that can play that part.
wait_until_ready() {
  await 240 kubectl wait node/node --for=condition=Ready --timeout=5s
  mkdir "$state/pause"
  cd "$state/pause" || exit
  tar -C "$node_tools/usr/bin" -cf layer.tar catatonit
  cat >config.json <<JSON
{"architecture": "amd64", "os": "linux", "config": {"Entrypoint": ["/catatonit", "-P"], "User": "65535:65535"},
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$(sha256sum <layer.tar | cut -d ' ' -f 1)"]}}
JSON
  echo '[{"Config": "config.json", "RepoTags": ["local.example/pause:1"], "Layers": ["layer.tar"]}]' >manifest.json
  tar -c manifest.json config.json layer.tar | ctr -n k8s.io images import - >/dev/null
}
