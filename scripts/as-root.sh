#!/bin/bash
# Runs a command as root, through sudo if need be, keeping the variables that steer the tests.
set -euo pipefail

if [[ $EUID -eq 0 ]]; then
    exec "$@"
fi
if ! command -v sudo >/dev/null; then
    echo "error: '$*' needs root, and sudo is not installed. Run make as root." >&2
    exit 1
fi

kept=()
for name in CI RUST_BACKTRACE RUST_TEST_THREADS "${!SSHCA_TEST_@}"; do
    if [[ -v $name ]]; then
        kept+=("$name=${!name}")
    fi
done
exec sudo -- env "${kept[@]}" "$@"
