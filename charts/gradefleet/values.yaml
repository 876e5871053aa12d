# The start of every object's name. Empty means the release's name. Set it only when you install.
fullnameOverride: ""
# Labels for every object and pod of the chart.
commonLabels: {}
# More objects to install with the release, such as an ExternalSecret. Each may use the chart's templates.
extraObjects: []

# Brings RabbitMQ, S3 and PostgreSQL along as single pods, and makes the Secrets. Each pod then asks for a tenth of a
# CPU, and there are two workers at most. The data lives only as long as those pods, so it is not for production.
trial:
  enabled: false
  images: { broker: "rabbitmq:4.2", s3: "chrislusf/seaweedfs:4.18", database: "postgres:17" }

image:
  # Build docker/Dockerfile, and push it where the cluster can pull it.
  repository: gradefleet
  # Empty means the chart's appVersion.
  tag: ""
  # sha256:…, which goes before the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

s3:
  # Empty means Amazon's own.
  endpoint: ""
  bucket: gradefleet
  region: us-east-1
  # With an endpoint, the bucket goes in the path. With false it goes in the host name.
  pathStyle: true
  # The pods get their keys from a role (IRSA or Pod Identity), and the Secrets need none.
  credentialChain: false

# A ConfigMap whose `ca.crt` holds the certificates to trust, if your services have a private CA.
caConfigMap: ""

dispatcher:
  # With false, the release is only a pool of workers for another release's dispatchers.
  enabled: true
  replicas: 2
  # A Secret with the keys of `credentials`, in place of giving them here.
  existingSecret: ""
  credentials:
    adminToken: ""
    # postgres://USER:PASSWORD@HOST/DATABASE
    databaseUrl: ""
    # amqp://USER:PASSWORD@HOST/VHOST
    amqpUrl: ""
    s3AccessKeyId: ""
    s3SecretAccessKey: ""
    # For KEDA. It opens /v1/scaling and nothing else.
    scalingToken: ""
    # For Prometheus. With it, /metrics also has the assignments that are withheld or not open.
    metricsToken: ""
  # Any other setting, such as GRADEFLEET_DISPATCHER_RETENTION: 400d.
  env: {}
  # A course is held in memory a few times over while it is published.
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 1Gi }
  # For IRSA, eks.amazonaws.com/role-arn.
  serviceAccount: { annotations: {} }
  podLabels: {}
  podAnnotations: {}
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    seccompProfile: { type: RuntimeDefault }
  # These go into the pod or its container as they are.
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  priorityClassName: ""
  runtimeClassName: ""
  initContainers: []
  envFrom: []
  extraVolumes: []
  extraVolumeMounts: []

worker:
  # Laid over `image`, such as `{ repository: gradefleet-languages }` for workers that grade programs.
  image: {}
  # Only for `autoscaling.mode: "off"`. With null the chart leaves the number alone.
  replicas: null
  # Models at once. Each gets a CPU.
  slots: 2
  # The highest `memory_limit` and `time_limit` in your courses. The pod's memory and grace period follow from them.
  modelMemoryMiB: 1024
  modelTimeLimitSeconds: 15
  checkerMemoryMiB: 1024
  # The `modelMemoryMiB` of a pool of larger workers. A model that fits only there is left to them.
  otherPoolsModelMemoryMiB: 0
  # Laid over the sizes that follow from the values above. A namespace with a CPU quota needs `limits: { cpu: 2 }`.
  resources: {}
  existingSecret: ""
  credentials:
    amqpUrl: ""
    # A key that may only read the bucket.
    s3AccessKeyId: ""
    s3SecretAccessKey: ""
  env: {}
  # Workers have an account only with these, or with s3.credentialChain. Its role should only read the bucket.
  serviceAccount: { annotations: {} }
  podLabels: {}
  podAnnotations: {}
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    seccompProfile: { type: RuntimeDefault }
  # These go into the pod or its container as they are.
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  priorityClassName: ""
  runtimeClassName: ""
  initContainers: []
  envFrom: []
  extraVolumes: []
  extraVolumeMounts: []

autoscaling:
  # native: the dispatchers set the number of workers. keda: a ScaledObject does. "off": you do.
  mode: native
  # With 0, the first submission or publishing wakes a worker.
  minWorkers: 1
  maxWorkers: 50
  # From asking for a worker until it takes jobs, with the time to add a node.
  startSeconds: 120
  # The number falls only once it has been too high for this long.
  holdSeconds: 300
  # Idle pods of a worker's size, which keep nodes ready. They need the right to create a PriorityClass.
  placeholders: 0

# Lets workers reach the broker, S3 and DNS, and nothing else. `to` and `from` are lists of NetworkPolicy peers.
# It has an effect only if the cluster's network plugin enforces it.
networkPolicy:
  enabled: true
  broker: { to: [], port: 5672 }
  s3: { to: [], port: 443 }
  # Only with s3.credentialChain: STS for IRSA, or the Pod Identity agent, whose port is 80.
  credentials: { to: [], port: 443 }
  dns:
    to:
      - namespaceSelector:
          matchLabels: { kubernetes.io/metadata.name: kube-system }
    port: 53
  # Who may read the workers' metrics.
  metrics:
    from:
      - namespaceSelector: {}
  # With `to`, dispatchers too reach only what is named here.
  database: { to: [], port: 5432 }
  # They then need the API server, for the mode `native`: `kubectl get endpoints kubernetes -n default`.
  kubernetes: { to: [], port: 443 }
  dispatcher:
    # Who may call them, such as the ingress controller, backends, Prometheus and KEDA. Empty means anyone.
    from: []
    # More egress rules, such as for the hosts of webhooks and learning platforms.
    extraEgress: []

# The dispatchers' Service. Unlike the Ingress, it also gives out /metrics.
service:
  type: ClusterIP
  annotations: {}

# It publishes everything but /metrics and the probes.
ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  # Have the controller allow bodies of 200 MiB, and answers that take 130 s.
  annotations: {}

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  # Scrapes the dispatchers with their `metricsToken`. Whoever can query Prometheus then sees withheld results, by part.
  sendToken: false
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap with the Grafana dashboards. Grafana's sidecar finds it by these labels.
dashboards:
  enabled: false
  labels: { grafana_dashboard: "1" }
