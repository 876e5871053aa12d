# A complete set of values, with services in the namespace `services`. It needs no other project's CRDs.
image: { repository: registry.example/gradefleet }
s3: { endpoint: "http://s3.services:9000" }

dispatcher:
  credentials:
    adminToken: test-admin-token
    databaseUrl: postgres://gradefleet:test@postgres.services/gradefleet
    amqpUrl: amqp://dispatcher:test@rabbitmq.services/
    s3AccessKeyId: writer
    s3SecretAccessKey: test-writer-secret
    scalingToken: test-scaling-token

worker:
  credentials:
    amqpUrl: amqp://worker:test@rabbitmq.services/
    s3AccessKeyId: reader
    s3SecretAccessKey: test-reader-secret

networkPolicy:
  broker:
    to:
      - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: services } }
        podSelector: { matchLabels: { app: rabbitmq } }
  s3:
    port: 9000
    to:
      - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: services } }
        podSelector: { matchLabels: { app: s3 } }

ingress: { enabled: true, host: grades.example, tlsSecret: grades-tls }
