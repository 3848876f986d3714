# A demonstration: two shops, kept fresh by the sidecar. Its passwords are no secret. See docs/stack.md.
#
#   docker compose up                                          on MariaDB: http://127.0.0.1:8081 and http://127.0.0.1:8082
#   docker compose --profile postgres up pg-shop-a pg-shop-b   the same on PostgreSQL
#   docker compose --profile postgres down -v                  removes either, with its data

# With no image name to share, Compose neither looks for ours in a registry nor tags it from several builds at once.
x-ours: &ours
  build:
    context: .
    args:
      GO_IMAGE: ${STACK_GO_IMAGE:-golang:1.26.8-bookworm}
      BASE_IMAGE: ${STACK_BASE_IMAGE:-scratch}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-checked: &checked
  interval: 2s
  timeout: 10s
  retries: 5
  start_period: 2m

x-conditions:
  - &healthy {condition: service_healthy}
  - &done {condition: service_completed_successfully}

services:
  nats:
    image: ${STACK_NATS_IMAGE:-nats:2.12.6-alpine3.22} # the default variant has no wget
    command: [--jetstream, --store_dir, /data, --http_port, "8222"]
    volumes: ["nats:/data"]
    healthcheck:
      <<: *checked
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]

  redis:
    image: ${STACK_REDIS_IMAGE:-redis:7.2.15-bookworm}
    command: [--save, "", --maxmemory, 64mb, --maxmemory-policy, allkeys-lru, --protected-mode, "no"]
    healthcheck:
      <<: *checked
      test: [CMD, redis-cli, -e, ping]

  # Both databases are checked over TCP, which the temporary server that runs the init script does not offer.
  mariadb:
    image: ${STACK_MARIADB_IMAGE:-mariadb:10.11.18-jammy}
    command: [--log-bin=binlog, --binlog-format=ROW, --binlog-row-metadata=FULL, --server-id=1, --expire-logs-days=1]
    environment:
      MARIADB_RANDOM_ROOT_PASSWORD: "1"
      MARIADB_DATABASE: shop
      MARIADB_USER: shop
      MARIADB_PASSWORD: shop
    volumes:
      - mariadb:/var/lib/mysql
      - ./scripts/stack/mariadb.sql:/docker-entrypoint-initdb.d/freshet.sql:ro,z
    healthcheck:
      <<: *checked
      test: [CMD, mariadb, --host=127.0.0.1, --user=shop, --password=shop, --execute=SELECT 1, shop]

  seed: &seed
    <<: *ours
    entrypoint: [shop, -seed]
    environment: &shop-on-mariadb
      SHOP_DSN: mysql://shop:shop@mariadb:3306/shop
    depends_on: {mariadb: *healthy}

  sidecar: &sidecar
    <<: *ours
    command: [run, --redis, "redis://redis:6379", --listen, ":9464"]
    # In variables, these also reach the tools: docker compose exec sidecar freshet doctor
    environment: &sidecar-environment
      FRESHET_SOURCE: mysql://freshet:freshet@mariadb:3306/shop
      FRESHET_TABLES: shop_products,shop_customers,shop_orders
      FRESHET_NATS: nats://nats:4222
    ports: ["127.0.0.1:${STACK_SIDECAR_PORT:-9464}:9464"]
    healthcheck:
      <<: *checked
      test: [CMD, freshet, status]
    depends_on: {seed: *done, nats: *healthy, redis: *healthy}

  shop-a: &shop-a
    <<: *ours
    entrypoint: [shop, -listen, ":8080", -nats, "nats://nats:4222", -redis, "redis://redis:6379"]
    environment: *shop-on-mariadb
    ports: ["127.0.0.1:${STACK_SHOP_A_PORT:-8081}:8080"]
    healthcheck:
      <<: *checked
      test: [CMD, shop, -check, "http://127.0.0.1:8080/healthz"]
    depends_on: {sidecar: *healthy}

  shop-b: &shop-b
    <<: *shop-a
    ports: ["127.0.0.1:${STACK_SHOP_B_PORT:-8082}:8080"]

  # PostgreSQL. Naming its two shops starts what they depend on, and nothing of MariaDB's.
  postgres:
    profiles: [postgres]
    image: ${STACK_POSTGRES_IMAGE:-postgres:15.18-bookworm}
    command: [-c, wal_level=logical, -c, max_slot_wal_keep_size=1GB]
    environment:
      POSTGRES_PASSWORD: postgres
      POSTGRES_DB: shop
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./scripts/stack/postgres.sql:/docker-entrypoint-initdb.d/freshet.sql:ro,z
    healthcheck:
      <<: *checked
      test: [CMD, pg_isready, --host=127.0.0.1, --username=shop]

  pg-seed:
    <<: *seed
    profiles: [postgres]
    environment: &shop-on-postgres
      SHOP_DSN: postgres://shop:shop@postgres:5432/shop
    depends_on: {postgres: *healthy}

  pg-sidecar:
    <<: *sidecar
    profiles: [postgres]
    environment:
      <<: *sidecar-environment
      FRESHET_SOURCE: postgres://freshet:freshet@postgres:5432/shop
      FRESHET_PUBLICATION: freshet
    depends_on: {pg-seed: *done, nats: *healthy, redis: *healthy}

  pg-shop-a:
    <<: *shop-a
    profiles: [postgres]
    environment: *shop-on-postgres
    depends_on: {pg-sidecar: *healthy}

  pg-shop-b:
    <<: *shop-b
    profiles: [postgres]
    environment: *shop-on-postgres
    depends_on: {pg-sidecar: *healthy}

volumes:
  mariadb:
  nats:
  postgres:
