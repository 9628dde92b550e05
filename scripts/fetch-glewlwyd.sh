#!/bin/bash
# Usage: fetch-glewlwyd.sh DIRECTORY
#
# Unpacks this distribution's Glewlwyd into DIRECTORY, with the libraries that it needs and this
# machine lacks. Installing the package would start a service, so nothing is installed.
set -euo pipefail

destination=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
if [[ $EUID -eq 0 ]]; then
    chown _apt "$scratch"
fi

download() (
    cd "$scratch"
    plan=$(apt-get install --simulate --reinstall --no-install-recommends glewlwyd dbconfig-no-thanks) &&
        awk '$1 == "Inst" && ($2 == "glewlwyd" || $2 ~ /^lib/ && $2 !~ /^libjs|-perl$/) { print $2 }' <<<"$plan" |
        xargs apt-get -qq download
)

# A fresh machine's lists of packages may be missing or stale.
if ! download 2>/dev/null && ! { [[ $EUID -eq 0 ]] && apt-get -qq update && download; }; then
    # Lint needs the other peers only; the checks that need this one say when it is missing.
    echo "*** NO Glewlwyd: apt cannot download it. Run apt-get update. ***" >&2
    exit 0
fi

rm -rf "$destination" "$destination.partial"
for package in "$scratch"/*.deb; do
    dpkg-deb --extract "$package" "$destination.partial"
done
dpkg-deb --field "$scratch"/glewlwyd_*.deb Version >"$destination.partial/version"
mv "$destination.partial" "$destination"
