# Put the three secrets and names in a file .env first: see docs/operations.md.
x-app: &app
  build: .
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data"]
  environment:
    FEEDERWISE_PRODUCTION: "1"
    FEEDERWISE_SECRET_KEY: ${FEEDERWISE_SECRET_KEY:?set it to 50 or more random characters}
    FEEDERWISE_ALLOWED_HOSTS: ${FEEDERWISE_ALLOWED_HOSTS:?set it to the name of the site}
    FEEDERWISE_TIME_ZONE: ${FEEDERWISE_TIME_ZONE:-UTC}
    FEEDERWISE_HTTPS: ${FEEDERWISE_HTTPS:-1}
    FEEDERWISE_PROXIES: ${FEEDERWISE_PROXIES:-}
    FEEDERWISE_INGEST_RATE: ${FEEDERWISE_INGEST_RATE:-}
    FEEDERWISE_API_RATE: ${FEEDERWISE_API_RATE:-}
    FEEDERWISE_CURRENCY: ${FEEDERWISE_CURRENCY:-}
    FEEDERWISE_OIDC_ISSUER: ${FEEDERWISE_OIDC_ISSUER:-}
    FEEDERWISE_OIDC_CLIENT_ID: ${FEEDERWISE_OIDC_CLIENT_ID:-}
    FEEDERWISE_OIDC_CLIENT_SECRET: ${FEEDERWISE_OIDC_CLIENT_SECRET:-}
    FEEDERWISE_OIDC_CLAIM: ${FEEDERWISE_OIDC_CLAIM:-}
    DATABASE_URL: postgresql://feederwise:${POSTGRES_PASSWORD:?set it to random letters and digits}@postgres/feederwise
    REDIS_URL: redis://redis:6379/0
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-health: &health
  interval: 30s
  timeout: 20s
  start_period: 60s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: feederwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to random letters and digits}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, feederwise]
      interval: 5s
      start_period: 60s

  # It only wakes workers. The jobs are in PostgreSQL, so it need keep nothing.
  redis:
    image: redis:7
    restart: unless-stopped
    user: redis
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *app
    restart: "no"
    command: [feederwise, migrate, --no-input]
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *app
    command: [gunicorn, --config, "python:feederwise.gunicorn", --bind, "0.0.0.0:8000", --workers, "${WEB_WORKERS:-4}"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]

  faults:
    <<: *app
    command: [celery, -A, feederwise, worker, --queues, faults, --hostname, "faults@%h", --concurrency, "${FAULT_WORKERS:-2}"]
    healthcheck:
      <<: *health
      test: [CMD, feederwise, health, --only, faults, --this-host]

  planning:
    <<: *app
    cpu_shares: 64  # with `nice`: a study gets only the processor time that a storm leaves
    command: [nice, -n, "19", celery, -A, feederwise, worker, --queues, planning, --hostname, "planning@%h", --concurrency, "${PLANNING_WORKERS:-1}"]
    healthcheck:
      <<: *health
      test: [CMD, feederwise, health, --only, planning, --this-host]

  beat:
    <<: *app
    command: [celery, -A, feederwise, beat]
    healthcheck:
      <<: *health
      test: [CMD, feederwise, health, --only, clock]

volumes:
  data:
  postgres:
