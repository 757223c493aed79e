# Start with docker/up, which makes the passwords and keeps them in docker/.env.
name: gridtwin

services:
  influxdb:
    image: influxdb:2.9.1
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run docker/up}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?run docker/up}
      DOCKER_INFLUXDB_INIT_ORG: gridtwin
      DOCKER_INFLUXDB_INIT_BUCKET: gridtwin # without a retention limit, since the demo's stamps are from 2016
      INFLUXD_REPORTING_DISABLED: "true"
    ports:
      - 127.0.0.1:8086:8086
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      test: [CMD, influx, ping, --host, "http://localhost:8086"]
      interval: 5s
      timeout: 5s
      retries: 24

  grafana:
    image: grafana/grafana:13.2.3
    restart: unless-stopped
    depends_on:
      influxdb: {condition: service_healthy}
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run docker/up}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run docker/up} # encrypts the stored InfluxDB token
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/gridtwin/gridtwin-operations.json
      INFLUX_URL: http://influxdb:8086
      INFLUX_DATABASE: gridtwin
      INFLUX_TOKEN: ${INFLUX_TOKEN:?run docker/up}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - grafana-data:/var/lib/grafana
      - ./grafana:/etc/grafana/provisioning:ro
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      timeout: 5s
      retries: 24

  # Replays the demo and exits. Started again, it continues the run, and sends what is undelivered.
  twin:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    depends_on:
      influxdb: {condition: service_healthy}
      grafana: {condition: service_healthy}
    command:
      - replay
      - demo
      - --out=/data/runs/demo
      - --resume
      - --set=influx.url=http://influxdb:8086
      - --set=influx.database=gridtwin
    environment:
      INFLUX_TOKEN: ${INFLUX_TOKEN:?run docker/up}
    init: true
    stop_signal: SIGINT
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    volumes:
      - twin-data:/data
    healthcheck:
      test: [CMD, test, -f, /data/runs/demo/summary.json]
      interval: 10s
      start_period: 5m

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:
  twin-data:
