# One server, with TLS and tokens:
#   deploy/make-credentials deploy/credentials HOST
#   docker compose -f deploy/compose.yaml up --detach
services:
  lyapd:
    image: lyap
    build: ..
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    ports: ["50051:50051"]
    volumes: ["jobs:/var/lib/lyap"]
    secrets: [ca.pem, server.pem, server.key, tokens]
    environment:
      LYAPD_TLS_CERT: /run/secrets/server.pem
      LYAPD_TLS_KEY: /run/secrets/server.key
      LYAPD_TOKEN_FILE: /run/secrets/tokens
      # For the image's health check.
      LYAP_TLS_CA: /run/secrets/ca.pem

volumes:
  jobs:

secrets:
  ca.pem: {file: credentials/ca.pem}
  server.pem: {file: credentials/server.pem}
  server.key: {file: credentials/server.key}
  tokens: {file: credentials/tokens}
