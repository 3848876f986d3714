#!/bin/bash
# Does what the official image's entrypoint does with the variables that docker-compose.yml sets.
set -euo pipefail
shopt -s nullglob

[[ $1 != -* ]] || set -- mariadbd "$@"
[[ $1 == mariadbd ]] || exec "$@"
[[ $(id -u) != 0 ]] || exec gosu mysql "$0" "$@"
[[ ! -d /var/lib/mysql/mysql ]] || exec "$@"

: "${MARIADB_RANDOM_ROOT_PASSWORD:?a new database needs a root password}"
mariadb-install-db --datadir=/var/lib/mysql --auth-root-authentication-method=normal "${@:2}" --skip-test-db --skip-log-bin >/dev/null

# The server that runs the scripts takes no TCP connections, which is what keeps the health check failing meanwhile.
"$@" --skip-networking &
until mariadb -uroot -e 'SELECT 1' &>/dev/null; do
	kill -0 $!
	sleep 0.2
done
password=$(head -c 18 /dev/urandom | base64)
mariadb -uroot <<SQL
SET sql_log_bin = 0;
DELETE FROM mysql.global_priv WHERE user = 'root' AND host <> 'localhost';
SET PASSWORD = PASSWORD('$password');
FLUSH PRIVILEGES;
SET sql_log_bin = 1;
CREATE DATABASE $MARIADB_DATABASE;
CREATE USER $MARIADB_USER IDENTIFIED BY '$MARIADB_PASSWORD';
GRANT ALL ON $MARIADB_DATABASE.* TO $MARIADB_USER;
SQL
for script in /docker-entrypoint-initdb.d/*.sql; do
	MYSQL_PWD=$password mariadb -uroot "$MARIADB_DATABASE" <"$script"
done
kill $!
wait $!
exec "$@"
