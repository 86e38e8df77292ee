# Portvakt on Postgres. Copy deploy/env.example to .env, fill it in, and then:
#
#   docker compose up --detach --wait
#   docker compose exec op op clients add shop --redirect-uri https://shop.example.se/callback --method bankid
#
# To try it with simulated eIDs, which needs neither a vendor nor .env:
#
#   docker compose --file deploy/simulated/compose.yml up --detach --wait
name: portvakt

services:
  op:
    build: .
    command: [serve, --config, /etc/portvakt/op.yaml]
    # Passes on whatever else you put in .env, such as another vendor's secret or HTTPS_PROXY.
    env_file:
      - {path: .env, required: false}
    environment:
      OP_ISSUER: ${OP_ISSUER:?set it in .env to the public address, such as https://id.example.se}
      OP_MASTER_KEY: ${OP_MASTER_KEY:?set it in .env to the output of openssl rand -base64 32}
      OP_OLD_MASTER_KEY: ${OP_OLD_MASTER_KEY:-}
      EAPI_URL: ${EAPI_URL:?set it in .env to the address that your eID vendor gave you}
      EAPI_COMPANY: ${EAPI_COMPANY:?set it in .env to the company name that your eID vendor gave you}
      EAPI_MAC_KEY: ${EAPI_MAC_KEY:?set it in .env to the MAC key that your eID vendor gave you}
      # Kept out of the database URL, where some characters would need escaping.
      PGPASSWORD: &password ${POSTGRES_PASSWORD:?set it in .env to the output of openssl rand -base64 24}
    volumes:
      - ./deploy/op.yaml:/etc/portvakt/op.yaml:ro
    ports:
      # Loopback only, for a proxy on this host that provides TLS.
      - 127.0.0.1:${OP_PORT:-8080}:8080
      # Metrics and health checks, for a Prometheus on this host. One on this project's network scrapes op:9090.
      - 127.0.0.1:${OP_ADMIN_PORT:-19090}:9090
    depends_on:
      db:
        condition: service_healthy
    healthcheck:
      test: [CMD, op, ready, --config, /etc/portvakt/op.yaml]
      interval: 10s
      timeout: 5s
      start_period: 30s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 50s
    restart: unless-stopped

  db:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: op
      POSTGRES_DB: op
      POSTGRES_PASSWORD: *password
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume answers on the socket too early.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, op]
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped

volumes:
  database:
