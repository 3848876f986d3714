# Stand-ins for the official images, for a machine without a registry; see build.sh.
# Each has the paths, user, entrypoint and tools of its model that docker-compose.yml relies on.
FROM freshet-standin:debian AS base
# policy-rc.d keeps the packages from starting their servers.
RUN printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d && chmod +x /usr/sbin/policy-rc.d \
 && printf 'APT::Install-Recommends "false";\nAPT::Get::Assume-Yes "true";\n' >/etc/apt/apt.conf.d/standin \
 && echo force-unsafe-io >/etc/dpkg/dpkg.cfg.d/standin \
 && apt-get -qq update && apt-get -qq install gosu && mkdir /docker-entrypoint-initdb.d
ENV DEBIAN_FRONTEND=noninteractive LANG=C.UTF-8

FROM base AS mariadb
RUN apt-get -qq install mariadb-server && apt-get clean \
 && rm -r /var/lib/mysql && install -d -o mysql -g mysql /var/lib/mysql /run/mysqld \
 && printf '[mariadb]\nbind-address = *\nskip-name-resolve\n' >/etc/mysql/mariadb.conf.d/99-standin.cnf
COPY mariadb.sh /usr/local/bin/docker-entrypoint.sh
VOLUME /var/lib/mysql
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["mariadbd"]

FROM base AS postgres
RUN apt-get -qq install postgresql-common \
 && echo 'create_main_cluster = false' >>/etc/postgresql-common/createcluster.conf \
 && apt-get -qq install postgresql-15 && apt-get clean \
 && install -d -o postgres -g postgres -m 700 /var/lib/postgresql/data
ENV PGDATA=/var/lib/postgresql/data PATH=/usr/local/bin:/usr/sbin:/usr/bin:/usr/lib/postgresql/15/bin
COPY postgres.sh /usr/local/bin/docker-entrypoint.sh
VOLUME /var/lib/postgresql/data
STOPSIGNAL SIGINT
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["postgres"]

# The model is Alpine, whose wget is BusyBox's.
FROM base AS nats
RUN apt-get -qq install nats-server busybox && ln -s /bin/busybox /usr/local/bin/wget
ENTRYPOINT ["sh", "-c", "case $1 in -*) set -- nats-server \"$@\"; esac; exec \"$@\"", "entrypoint"]
CMD ["nats-server"]

FROM base AS redis
RUN apt-get -qq install redis-server && install -d -o redis -g redis /data
VOLUME /data
WORKDIR /data
ENTRYPOINT ["sh", "-c", "case $1 in -*) set -- redis-server \"$@\"; esac; exec gosu redis \"$@\"", "entrypoint"]
CMD ["redis-server"]

# build.sh adds the toolchain and the modules.
FROM base AS go-base
RUN apt-get -qq install ca-certificates
ENV GOPATH=/go GOTOOLCHAIN=local GOPROXY=file:///modules GOSUMDB=off PATH=/usr/local/go/bin:/usr/sbin:/usr/bin
