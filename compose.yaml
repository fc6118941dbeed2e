# docs/reference/deployment.md has the commands that use this file. They keep POSTGRES_PASSWORD in .env.
services:
  hushrec:
    build: .
    restart: unless-stopped
    ports: ['127.0.0.1:8080:8080']
    volumes: ['deployment:/data']
    environment:
      HUSHREC_DATABASE: postgres://hushrec:${POSTGRES_PASSWORD:?Put it in .env as docs/reference/deployment.md shows}@postgres/hushrec
    depends_on:
      postgres: { condition: service_healthy }
  # For sweeps: docker compose --profile sweep up -d --scale worker=4
  worker:
    build: .
    profiles: [sweep]
    # A sweep that is started again finds its jobs by its host's name and its --out.
    hostname: sweeps
    restart: unless-stopped
    command: ['worker']
    environment:
      HUSHREC_QUEUE: postgres://hushrec:${POSTGRES_PASSWORD:?Put it in .env as docs/reference/deployment.md shows}@postgres/hushrec
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }
  postgres:
    image: postgres:15
    restart: unless-stopped
    volumes: ['database:/var/lib/postgresql/data']
    environment:
      POSTGRES_USER: hushrec
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put it in .env as docs/reference/deployment.md shows}
    healthcheck:
      test: ['CMD', 'pg_isready', '-h', '127.0.0.1', '-U', 'hushrec']
      interval: 2s
      retries: 30
volumes:
  deployment:
  database:
