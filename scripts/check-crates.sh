#!/bin/bash
# Checks the dependencies' licences, bans and sources against deny.toml. Then shows, in a copy of the
# checkout, that the same check refuses GPL code outside pam-module.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

# Nothing uses pam-sshca, and pamsm spells its licence in an old way. Neither deserves a warning.
check() {
    scripts/run-tool.sh cargo-deny --locked --manifest-path "$1/Cargo.toml" check --config "$PWD/deny.toml" \
        --allow unused-wrapper --allow parse-error "${@:2}"
}

# Usage: must_refuse CRATE ARGUMENT-OF-CARGO-ADD...
must_refuse() {
    local copy=$scratch/$1 output
    mkdir "$copy"
    tar --create --exclude-vcs --exclude-caches-all --exclude ./target --exclude ./tests/peers . | tar --extract --directory "$copy"
    (cd "$copy" && cargo add --quiet --offline --package krl-fetcher "${@:2}")
    if output=$(check "$copy" bans 2>&1) || [[ $output != *"crate '$1 = "*"is explicitly banned"* ]]; then
        echo "$output" >&2
        echo "error: deny.toml does not stop krl-fetcher from linking $1, which is GPL code." >&2
        exit 1
    fi
    echo "$1 is refused outside pam-module"
}

# Where cargo-deny is missing, run-tool.sh has said so and printed no version.
version=$(scripts/run-tool.sh cargo-deny --version)
[[ -n $version ]] || exit 0

check . licenses bans sources
# The fuzz targets are not shipped, so their licences bind nobody.
check fuzz bans sources

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
must_refuse pamsm pamsm
must_refuse pam-sshca --path pam-module
