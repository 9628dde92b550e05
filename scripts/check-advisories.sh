#!/bin/bash
# Fails if a dependency has a security advisory, or was yanked.
#
# The advisories are downloaded on each run. If that fails, this says so and succeeds, or fails when CI=true.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

if ! scripts/run-tool.sh cargo-deny fetch db; then
    echo "*** NOT CHECKED: the security advisories could not be downloaded. ***" >&2
    [[ ${CI-} != true ]] || exit 1
    exit 0
fi
scripts/run-tool.sh cargo-deny --locked check advisories
