#!/bin/sh
# Installs what `make test` needs beyond Go: the databases, NATS, Redis, a
# browser for the shop's page, and the C compiler that the race detector takes.
# Without apt it names them and fails.
set -eu

# found PROGRAM [FOLDER...] looks where integration/internal/servers looks.
found() {
	program=$1
	shift
	command -v "$program" >/dev/null && return
	for folder; do
		[ -x "$folder/$program" ] && return
	done
	return 1
}

missing() {
	found initdb /usr/lib/postgresql/*/bin /usr/pgsql-*/bin /usr/local/pgsql/bin \
		/opt/homebrew/opt/postgresql*/bin /usr/local/opt/postgresql*/bin ||
		printf ' postgresql'
	found mariadbd /usr/sbin /usr/bin /usr/libexec /usr/local/mysql/bin \
		/opt/homebrew/opt/mariadb*/bin /usr/local/opt/mariadb*/bin ||
		printf ' mariadb-server'
	found nats-server /usr/sbin || printf ' nats-server'
	found redis-server /usr/bin || printf ' redis-server'
	found redis-sentinel /usr/bin || printf ' redis-sentinel'
	# integration/shop looks for the same browsers.
	found chromium || found chromium-browser || found google-chrome ||
		found 'Google Chrome' '/Applications/Google Chrome.app/Contents/MacOS' ||
		printf ' chromium'
	echo '#include <stdlib.h>' | ${CC:-cc} -E - >/dev/null 2>&1 ||
		printf ' gcc libc6-dev'
}

fail() {
	echo "$*" >&2
	exit 1
}

packages=$(missing)
[ -n "$packages" ] || exit 0

found apt-get ||
	fail "The tests need these packages (Debian's names):$packages. Install them, then run make test again."

# apt would remove MySQL to make room for MariaDB.
case $packages in *mariadb-server*)
	! found mysqld /usr/sbin ||
		fail "The tests need MariaDB, whose package would replace the MySQL installed here." \
			"Put mariadbd and mariadb-install-db on PATH, or run make test in a container."
	;;
esac

sudo=
if [ "$(id -u)" != 0 ]; then
	found sudo || fail "The tests need more packages. Run as root: apt-get install$packages"
	sudo=sudo
fi

echo "Installing with apt:$packages"
echo "A server's package may start a system service. The tests do not use it; they start their own."
apt() {
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}
apt update || echo "apt-get update failed; trying with the package lists at hand." >&2
# shellcheck disable=SC2086 # one word for each package
apt install -y --no-remove --no-install-recommends $packages

packages=$(missing)
[ -z "$packages" ] || fail "Still missing after the installation:$packages"
