# Put passwords and settings in ./.env, and any station files in ./stations; see docs/deployment.md.
x-crosshead: &crosshead
  build: .
  init: true
  restart: unless-stopped
  env_file: [{ path: .env, required: false }] # for each link's password_env, and any CROSSHEAD_ variable
  environment:
    CROSSHEAD_ALLOWED_HOSTS: ${CROSSHEAD_ALLOWED_HOSTS:-}
    # A proxy on the host arrives from the gateway of Docker's network, which lies in one of these.
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-172.16.0.0/12,192.168.0.0/16}
    CROSSHEAD_REDIS_URL: redis://redis:6379
    CROSSHEAD_DATABASE_URL: postgresql://crosshead@postgres:5432/crosshead
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
  volumes:
    - ./stations:/stations:ro
    - data:/data
  depends_on:
    redis: { condition: service_healthy }
    postgres: { condition: service_healthy }

services:
  web:
    <<: *crosshead
    command: [serve, /stations, --allow-empty, --no-worker, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *crosshead
    command: [worker, /stations, --allow-empty]
    deploy: { replicas: 2 }
    healthcheck: { disable: true } # it serves nothing; one that hangs loses its leases to the other

  redis:
    image: valkey/valkey:9
    command: [valkey-server, --save, "", --appendonly, "no"]
    restart: unless-stopped
    healthcheck: { test: [CMD, valkey-cli, ping], interval: 5s }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: crosshead
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck: { test: [CMD, pg_isready, --host, 127.0.0.1, --username, crosshead], interval: 5s }

  demo:
    profiles: [demo]
    build: .
    init: true
    command: [demo]
    network_mode: host # the demo's one-click sign-in works on loopback only

volumes:
  data:
  database:
