#!/bin/sh
# Builds the images freshet-standin:{mariadb,postgres,nats,redis,go} without a registry: from Debian's
# packages, this machine's Go and the modules in go.mod. What is up to date is kept.
# DEBIAN_MIRROR overrides the mirror that apt uses.
set -eu
cd "$(dirname "$0")"
GO=${GO:-go}

fail() {
	echo "$*" >&2
	exit 1
}

work=$(mktemp -d)
# debootstrap mounts /proc in its folder, and an interrupt may leave it there.
trap 'umount "$work/root/proc" "$work/root/sys" 2>/dev/null || true; rm -rf --one-file-system "$work"' EXIT
trap 'exit 1' HUP INT TERM

if ! docker image inspect freshet-standin:debian >/dev/null 2>&1; then
	[ "$(id -u)" = 0 ] || fail "debootstrap needs root the first time. Run: sudo env PATH=\"\$PATH\" sh $PWD/build.sh"
	command -v debootstrap >/dev/null || fail "The stand-in images need debootstrap. Run: apt-get install debootstrap"
	# shellcheck disable=SC2016 # the field is apt's
	mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)}
	echo "Building freshet-standin:debian"
	debootstrap --variant=minbase bookworm "$work/root" ${mirror:+"$mirror"} >"$work/log" || fail "$(tail "$work/log")"
	rm "$work"/root/var/cache/apt/archives/*.deb
	tar -C "$work/root" -cf "$work/root.tar" .
	docker import "$work/root.tar" freshet-standin:debian >/dev/null
fi

# The host's network reaches the mirror wherever debootstrap did.
for name in mariadb postgres nats redis go-base; do
	echo "Building freshet-standin:$name"
	docker build --network host --force-rm --target $name --tag freshet-standin:$name . >"$work/log" 2>&1 || fail "$(tail -n 30 "$work/log")"
done

# The modules go in as a proxy on disk, so that the product's Dockerfile runs unchanged and needs no network.
inputs=$({ "$GO" version && docker image inspect --format '{{.Id}}' freshet-standin:go-base && cat ../../../go.mod; } | cksum)
if [ "$(docker image inspect --format '{{.Config.Labels.inputs}}' freshet-standin:go 2>/dev/null)" != "$inputs" ]; then
	echo "Building freshet-standin:go"
	proxy=file://$("$GO" env GOMODCACHE)/cache/download,$("$GO" env GOPROXY)
	GOPROXY=$proxy GOMODCACHE=$work/cache "$GO" mod download -modcacherw
	mkdir "$work/context"
	mv "$work/cache/cache/download" "$work/context/modules"
	cp -RL "$("$GO" env GOROOT)" "$work/context/go"
	chmod -R u+w "$work/context"
	printf 'FROM freshet-standin:go-base\nCOPY go /usr/local/go\nCOPY modules /modules\n' >"$work/context/Dockerfile"
	docker build --force-rm --label "inputs=$inputs" --tag freshet-standin:go "$work/context" >"$work/log" 2>&1 || fail "$(tail "$work/log")"
fi
