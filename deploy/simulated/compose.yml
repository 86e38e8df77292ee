# Portvakt on Postgres, with simulated eIDs and a sample application. Anyone who reaches it can log in as any test person.
#
#   docker compose --file deploy/simulated/compose.yml up --detach --wait
#
# Then open http://127.0.0.1:8400. The simulated phone is at http://localhost:8410/phone.

# A project of its own, so that it never shares a database with a real installation.
name: portvakt-simulated

x-op: &op
  build: ../..
  volumes:
    - ./op.yaml:/etc/portvakt/op.yaml:ro
    # Freja's certificates, which the simulators write and the provider reads.
    - certificates:/var/lib/portvakt
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  # The other two share this one's network, so that each address means the same to them as to your browser.
  simulators:
    <<: *op
    command: [simulate, --host, 0.0.0.0, --dir, /var/lib/portvakt]
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:8400:8400
      - 127.0.0.1:8410:8410
    depends_on:
      db: {condition: service_healthy}
    healthcheck:
      test: [CMD, op, check]
      interval: 10s
      start_period: 30s

  op:
    <<: *op
    command: [serve]
    network_mode: service:simulators
    depends_on:
      simulators: {condition: service_healthy}

  app:
    <<: *op
    command: [try, --listen, "0.0.0.0:8400", --scope, "profile,nin"]
    network_mode: service:simulators
    depends_on:
      op: {condition: service_healthy}

  db:
    image: postgres:17-alpine
    environment: {POSTGRES_USER: op, POSTGRES_DB: op, POSTGRES_PASSWORD: simulated}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, op]
      interval: 5s
      start_period: 60s

volumes:
  certificates:
  database:
