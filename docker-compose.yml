# A trial on one machine: docker compose up --build. See docs/deploy.md.
# Nothing here asks for a password, so every port binds to loopback.
name: topowatch

x-topowatch: &topowatch
  build: {context: ., dockerfile: deploy/Dockerfile}
  depends_on:
    nats: {condition: service_healthy}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-worker: &worker
  <<: *topowatch
  command: [serve, "--nats=nats://nats:4222", "--http=0.0.0.0:8080", --allow-no-auth]

services:
  nats:
    image: nats:2.14.7-alpine
    command: [--jetstream, --store_dir=/data, --http_port=8222]
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["nats:/data"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
      interval: 2s
      retries: 30
    restart: unless-stopped

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8080:8080"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8081:8080"]

  # Two networks, so that each worker has one.
  simulator-plant:
    <<: *topowatch
    command: [simulate, "--nats=nats://nats:4222", --network=plant, --nodes=14, --rows=0, --speed=10, --rewire-every=6000, --seed=1]

  simulator-building:
    <<: *topowatch
    command: [simulate, "--nats=nats://nats:4222", --network=building, --nodes=8, --rows=0, --speed=10, --rewire-every=15000, --seed=2]

  # Readings published under site/ become the network site. See docs/gateways.md.
  mosquitto:
    image: eclipse-mosquitto:2.0.22
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    restart: unless-stopped

  bridge:
    <<: *topowatch
    command: [bridge, "--nats=nats://nats:4222", "--mqtt=mqtt://mosquitto:1883", "--topic=site/#", --network=site, --alarm-topic=topowatch/site/alarms]
    depends_on:
      nats: {condition: service_healthy}
      mosquitto: {condition: service_started}

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.4.2
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/network.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: {condition: service_started}
    restart: unless-stopped

volumes:
  mosquitto:
  nats:
  prometheus:
