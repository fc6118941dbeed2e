# docs/deploy.md has the two commands that use this file.
services:
  hushrec:
    build: .
    restart: unless-stopped
    ports: ['127.0.0.1:8080:8080']
    volumes: ['deployment:/data']
    environment:
      HUSHREC_DATABASE: postgres://hushrec:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}@postgres/hushrec
    depends_on:
      postgres: { condition: service_healthy }
  postgres:
    image: postgres:15
    restart: unless-stopped
    volumes: ['database:/var/lib/postgresql/data']
    environment:
      POSTGRES_USER: hushrec
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    healthcheck:
      test: ['CMD', 'pg_isready', '-h', '127.0.0.1', '-U', 'hushrec']
      interval: 2s
      retries: 30
volumes:
  deployment:
  database:
