#!/bin/bash
# Does what the official image's entrypoint does with the variables that docker-compose.yml sets.
set -euo pipefail
shopt -s nullglob

[[ $1 != -* ]] || set -- postgres "$@"
[[ $1 == postgres ]] || exec "$@"
[[ $(id -u) != 0 ]] || exec gosu postgres "$0" "$@"
[[ ! -s $PGDATA/PG_VERSION ]] || exec "$@"

: "${POSTGRES_PASSWORD:?a new database needs a password}"
initdb --pwfile=<(echo "$POSTGRES_PASSWORD") >/dev/null
echo "listen_addresses = '*'" >>"$PGDATA/postgresql.conf"
echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"

# The server that runs the scripts takes no TCP connections, which is what keeps the health check failing meanwhile.
pg_ctl --wait --options "$(printf '%q ' "${@:2}" -c listen_addresses=)" start
createdb "$POSTGRES_DB"
for script in /docker-entrypoint-initdb.d/*.sql; do
	psql --set ON_ERROR_STOP=1 --dbname "$POSTGRES_DB" --file "$script"
done
pg_ctl --wait --mode fast stop
exec "$@"
