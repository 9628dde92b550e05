#!/bin/bash
# Usage: run-tool.sh cargo-deny|actionlint ARGUMENT...
#
# Runs a checker that Debian does not package. With micromamba, the pinned version is installed once
# under target/tools, ready built and without root. Without micromamba, the one on PATH runs. If there
# is neither, this says so and succeeds, or fails when CI=true.
set -euo pipefail

declare -A versions=([actionlint]=1.7.12 [cargo-deny]=0.19.0)
tool=${1:?usage: run-tool.sh TOOL ARGUMENT...}
version=${versions[$tool]:?is not a tool that this script knows}
checkout=$(dirname "$(readlink -f "$0")")/..
prefix=$(realpath -m "${CARGO_TARGET_DIR:-$checkout/target}/tools/$tool-$version")

if [[ ! -x $prefix/bin/$tool ]] && command -v micromamba >/dev/null; then
    echo "Installing $tool $version in $prefix" >&2
    rm -rf "$prefix"
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "$tool=$version" >&2 </dev/null
fi

if [[ -x $prefix/bin/$tool ]]; then
    exec "$prefix/bin/$tool" "${@:2}"
elif command -v "$tool" >/dev/null; then
    exec "$@"
fi
echo "*** NOT CHECKED: $tool is missing. Install micromamba, or put $tool $version on PATH. ***" >&2
[[ ${CI-} != true ]]
