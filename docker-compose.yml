# `make up` writes the secrets to .env and starts this. docs/deployment.md lists the variables.
name: mainsize

x-hardened: &hardened
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [backend]
  # Docker resolves the services' names. This keeps a stopped service's name from being looked up outside.
  dns: 127.0.0.1
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-checked: &checked
  interval: 10s
  timeout: 5s
  retries: 3
  start_period: 2m

x-service: &service
  <<: *hardened
  image: ${MAINSIZE_IMAGE:-mainsize:local}
  pull_policy: never
  # EPANET has no wheel for Linux on ARM, so an ARM machine must emulate this.
  platform: linux/amd64
  read_only: true
  tmpfs: ["/tmp:mode=1777,size=1g"]
  stop_grace_period: 30s
  healthcheck:
    <<: *checked
    test: [CMD, is-ready]

x-internal: &internal
  MAINSIZE_INTERNAL_TOKEN: ${MAINSIZE_INTERNAL_TOKEN:?run make up}

x-on-the-bus: &on-the-bus
  <<: *internal
  MAINSIZE_AMQP_URL: ${MAINSIZE_AMQP_URL:?run make up}
  MAINSIZE_ORCHESTRATOR: orchestrator:50051

services:
  orchestrator:
    <<: *service
    # The other roles run the image that this builds.
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.13-slim-trixie}
    command: [serve, orchestrator]
    mem_limit: 2g
    environment:
      <<: *internal
      MAINSIZE_TOKEN: ${MAINSIZE_TOKEN:?run make up}
      MAINSIZE_DATABASE_URL: ${MAINSIZE_DATABASE_URL:?run make up}
      MAINSIZE_LISTEN: 0.0.0.0:50051
      MAINSIZE_PARTITIONER: partitioner:50052
      MAINSIZE_OPTIMIZER: optimizer:50053
    networks: [backend, published]
    ports: ["127.0.0.1:${API_PORT:-50051}:50051"]
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *service
    command: [serve, web]
    mem_limit: 1g
    environment:
      <<: *internal
      MAINSIZE_LISTEN: 0.0.0.0:8450
      MAINSIZE_ORCHESTRATOR: orchestrator:50051
    networks: [backend, published]
    ports: ["127.0.0.1:${WEB_PORT:-8450}:8450"]

  partitioner:
    <<: *service
    command: [serve, partitioner]
    mem_limit: 1g
    environment:
      <<: *internal
      MAINSIZE_LISTEN: 0.0.0.0:50052

  optimizer:
    <<: *service
    command: [serve, optimizer]
    mem_limit: 4g
    environment:
      <<: *on-the-bus
      MAINSIZE_LISTEN: 0.0.0.0:50053
      MAINSIZE_SHORTCUT_SECONDS: ${SHORTCUT_SECONDS:-}
    scale: ${OPTIMIZERS:-1}
    depends_on:
      rabbitmq: {condition: service_healthy}

  evaluator:
    <<: *service
    command: [serve, evaluator]
    mem_limit: 2g
    environment: *on-the-bus
    scale: ${EVALUATORS:-2}
    depends_on:
      rabbitmq: {condition: service_healthy}

  rabbitmq:
    <<: *hardened
    image: ${RABBITMQ_IMAGE:-rabbitmq:4.3}
    mem_limit: 2g
    user: rabbitmq
    # RabbitMQ files its data under the host's name.
    hostname: rabbitmq
    environment:
      RABBITMQ_DEFAULT_USER: mainsize
      RABBITMQ_DEFAULT_PASS: ${RABBITMQ_PASSWORD:?run make up}
    volumes: ["broker-4.3:/var/lib/rabbitmq"]
    healthcheck:
      <<: *checked
      # The port opens last of all, and rabbitmq-diagnostics takes a second of CPU each time.
      test: [CMD, bash, -c, "exec 3<> /dev/tcp/127.0.0.1/5672"]

  postgres:
    <<: *hardened
    image: ${POSTGRES_IMAGE:-postgres:17}
    mem_limit: 2g
    user: postgres
    environment:
      # From PostgreSQL 18, the image's default is outside the volume.
      PGDATA: /var/lib/postgresql/data
      POSTGRES_USER: mainsize
      POSTGRES_DB: mainsize
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make up}
    volumes: ["jobs:/var/lib/postgresql/data"]
    stop_signal: SIGINT
    healthcheck:
      <<: *checked
      # Over TCP, which is not yet open while a new database is being set up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mainsize]

  prometheus:
    <<: *hardened
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    mem_limit: 1g
    profiles: [metrics, monitoring]
    user: nobody
    read_only: true
    command:
      - --config.file=/etc/mainsize/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
    volumes: ["./deploy/prometheus:/etc/mainsize:ro", "metrics:/prometheus"]
    networks: [backend, published]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    healthcheck:
      <<: *checked
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", "1"]

  grafana:
    <<: *hardened
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    mem_limit: 1g
    profiles: [monitoring]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run make up}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/mainsize/dashboards/mainsize.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      # Compose would pass on Docker's proxy, which cannot reach Prometheus.
      HTTP_PROXY: ""
      http_proxy: ""
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/mainsize/dashboards:ro
      - grafana:/var/lib/grafana
    networks: [published]
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    depends_on:
      prometheus: {condition: service_healthy}

networks:
  backend:
    internal: true
  # Docker publishes no port from an internal network.
  published:

volumes:
  # Named for its release, since RabbitMQ may refuse the data of another. None of that data need be kept.
  broker-4.3:
  jobs:
  metrics:
  grafana:
