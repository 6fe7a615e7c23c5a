# A shared server for geoiddb. Untried: it was written on a machine with no Docker engine.
#
#   POSTGRES_PASSWORD=... docker compose up -d
#   geoiddb init --db postgresql://geoiddb@localhost/geoiddb     (with PGPASSWORD set)
#
# The image has no native kernel, so the portable engine is used.
services:
  database:
    image: postgis/postgis:15-3.5
    restart: unless-stopped
    environment:
      POSTGRES_DB: geoiddb
      POSTGRES_USER: geoiddb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the owner}
    ports:
      # Set GEOIDDB_LISTEN to let other machines in, once the server has TLS or a VPN before it.
      - "${GEOIDDB_LISTEN:-127.0.0.1}:5432:5432"
    shm_size: 256mb
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host=localhost", "--username=geoiddb"]
      interval: 10s

volumes:
  data:
