#!/bin/sh
# Builds the freshet command for each platform into dist/, with checksums.
# VERSION names the release; the default is what git describes.
set -eu
cd "$(dirname "$0")/.."
GO=${GO:-go}

fail() {
	echo "$*" >&2
	exit 1
}

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null)} ||
	fail "This is no git checkout, so name the release: make dist VERSION=v1.2.3"
case $version in *[!0-9A-Za-z.+_-]*)
	fail "The version goes into file names, so it takes only letters, digits and . + _ -. Try: make dist VERSION=v1.2.3"
	;;
esac

export CGO_ENABLED=0
rm -rf dist
for platform in linux-amd64 linux-arm64 darwin-amd64 darwin-arm64; do
	program=dist/freshet-$version-$platform
	echo "$program"
	GOOS=${platform%-*} GOARCH=${platform#*-} "$GO" build -trimpath -ldflags "-s -w -X main.release=$version" -o "$program" ./cmd/freshet

	# The linker ignores -X for a variable that is gone.
	if [ $platform = "$("$GO" env GOHOSTOS)-$("$GO" env GOHOSTARCH)" ]; then
		"$program" version | grep -qF "freshet $version " || fail "$program does not print the version $version."
	fi
done

echo "Checking that the library compiles for Windows"
GOOS=windows GOARCH=amd64 "$GO" build ./binlog/... ./cache/... ./engine/... ./policy/...

cd dist
if command -v sha256sum >/dev/null; then sha256sum freshet-*; else shasum -a 256 freshet-*; fi >SHA256SUMS
echo dist/SHA256SUMS
