# A whole fleet on one machine. `make up` writes the secrets to docker/.env and starts it.
x-gradefleet: &gradefleet
  image: gradefleet
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Each waits for what it needs, so the order is only for tidier logs.
  depends_on: [broker, s3]

x-services: &services
  GRADEFLEET_AMQP_URL: amqp://gradefleet:${BROKER_PASSWORD:?run make up}@broker/
  GRADEFLEET_S3_ENDPOINT: http://s3:8333

services:
  dispatcher:
    <<: *gradefleet
    build: { context: .., dockerfile: docker/Dockerfile }
    command: [dispatcher]
    depends_on: [broker, s3, database]
    environment:
      <<: *services
      GRADEFLEET_ADMIN_TOKEN: ${ADMIN_TOKEN:?run make up}
      GRADEFLEET_DATABASE_URL: postgres://gradefleet:${DATABASE_PASSWORD:?run make up}@database/gradefleet
      AWS_ACCESS_KEY_ID: dispatcher
      AWS_SECRET_ACCESS_KEY: ${S3_WRITE_SECRET:?run make up}
    ports: ["127.0.0.1:${DISPATCHER_PORT:-8080}:8080"]
    networks: [default, jobs]

  worker:
    <<: *gradefleet
    image: ${WORKER_IMAGE:-gradefleet}
    command: [worker]
    deploy: { replicas: 2 }
    environment:
      <<: *services
      GRADEFLEET_SLOTS: ${SLOTS:-1}
      AWS_ACCESS_KEY_ID: worker
      AWS_SECRET_ACCESS_KEY: ${S3_READ_SECRET:?run make up}
    # Programs are built and run there.
    tmpfs: ["/tmp:exec"]
    stop_grace_period: 30s
    networks: [jobs]

  broker:
    image: rabbitmq:4.2
    restart: unless-stopped
    # Its data is filed under its host name.
    hostname: broker
    environment:
      RABBITMQ_DEFAULT_USER: gradefleet
      RABBITMQ_DEFAULT_PASS: ${BROKER_PASSWORD}
    volumes: ["broker:/var/lib/rabbitmq"]
    networks: [jobs]

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    entrypoint: [sh, /s3.sh]
    environment:
      S3_WRITE_SECRET: ${S3_WRITE_SECRET}
      S3_READ_SECRET: ${S3_READ_SECRET}
      S3_GRPC_PEM: ${S3_GRPC_PEM:?run make up}
    volumes: ["s3:/data", "./s3.sh:/s3.sh:ro"]
    networks: [jobs]

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: gradefleet
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes:
      - prometheus:/prometheus
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../config/alerts.yml:/etc/prometheus/alerts.yml:ro
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    networks: [default, jobs]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run make up}
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/gradefleet.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/gradefleet.yml:ro
      - ../config/dashboards:/dashboards:ro
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]

networks:
  # Workers are only here, so they reach neither the database nor the world.
  jobs: { internal: true }

volumes: { broker: {}, s3: {}, database: {}, prometheus: {} }
