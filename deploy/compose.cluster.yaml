# Adds a broker and workers to compose.yaml:
#   docker compose -f deploy/compose.yaml -f deploy/compose.cluster.yaml up --detach --scale worker=4
# Workers on other machines join through port 4222.
x-broker: &broker
  LYAPD_NATS: tls://nats:4222
  LYAPD_NATS_CA: /run/secrets/ca.pem
  LYAPD_NATS_TOKEN_FILE: /run/secrets/nats-token

services:
  nats:
    image: nats:2.9
    restart: unless-stopped
    command:
      - --config=/run/secrets/nats.conf
      - --jetstream
      - --store_dir=/data
      - --tls
      - --tlscert=/run/secrets/server.pem
      - --tlskey=/run/secrets/server.key
    ports: ["4222:4222"]
    volumes: ["queues:/data"]
    secrets: [nats.conf, server.pem, server.key]

  lyapd:
    depends_on: [nats]
    secrets: [nats-token]
    environment: *broker

  worker:
    image: lyap
    # lyapd's service builds the image.
    depends_on: [nats, lyapd]
    restart: unless-stopped
    command: [lyapd, --worker]
    # A worker has no port to ask.
    healthcheck: {disable: true}
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    secrets: [ca.pem, nats-token]
    environment: *broker

volumes:
  queues:

secrets:
  nats-token: {file: credentials/nats-token}
  nats.conf: {file: credentials/nats.conf}
