image:
  # Build docker/Dockerfile, and push it where the cluster can pull it.
  repository: gradefleet
  # Empty means the chart's appVersion.
  tag: ""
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
  # Any other setting, such as GRADEFLEET_DISPATCHER_RETENTION: 400d.
  env: {}
  # A course is held in memory a few times over while it is published.
  resources:
    requests: { cpu: 500m, memory: 256Mi }
    limits: { memory: 1Gi }
  # For IRSA, eks.amazonaws.com/role-arn.
  serviceAccount: { annotations: {} }
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

worker:
  # Only for `autoscaling.mode: "off"`. With null the chart leaves the number alone.
  replicas: null
  # Models at once. Each gets a CPU.
  slots: 2
  # The highest `memory_limit` and `time_limit` in your courses. The pod's memory and grace period follow from them.
  modelMemoryMiB: 1024
  modelTimeLimitSeconds: 15
  checkerMemoryMiB: 1024
  existingSecret: ""
  credentials:
    amqpUrl: ""
    # A key that may only read the bucket.
    s3AccessKeyId: ""
    s3SecretAccessKey: ""
  env: {}
  # Workers have an account only with s3.credentialChain. Its role should only read the bucket.
  serviceAccount: { annotations: {} }
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

autoscaling:
  # native: the dispatchers set the number of workers. keda: a ScaledObject does. "off": you do.
  mode: native
  minWorkers: 1
  maxWorkers: 50
  # From asking for a worker until it takes jobs, with the time to add a node.
  startSeconds: 120
  # The number falls only once it has been too high for this long.
  holdSeconds: 300

# Lets workers reach the broker, S3 and DNS, and nothing else. `to` and `from` are lists of NetworkPolicy peers.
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
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
