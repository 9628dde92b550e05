#!/bin/bash
# Usage: check-portability.sh DIRECTORY
#
# Type-checks sshca-cli for macOS, and the client's libraries for Windows. It links and runs nothing.
# The compiler is Debian's, since that comes with the source of every system's standard library. It
# is unpacked into DIRECTORY, so nothing is installed and no root is needed.
set -euo pipefail

work=$1
usr=$work/compiler/usr

unpack_compiler() {
    local download=$work/download runtime llvm
    rm -rf "$download" && mkdir -p "$download"
    runtime=$(apt-cache depends libstd-rust-web-dev | awk '/Depends: libstd-rust/ { print $2 }')
    if [[ -z $runtime ]]; then
        echo "error: apt knows no rustc-web. This check needs Debian 12, after apt-get update." >&2
        exit 1
    fi
    llvm=$(apt-cache depends "$runtime" | awk '/Depends: libllvm/ { print $2 }')
    (cd "$download" && apt-get -qq -o APT::Sandbox::User=root download \
        rustc-web libstd-rust-web-dev rust-web-src "$runtime" "$llvm" libz3-4 libedit2)
    for package in "$download"/*.deb; do
        dpkg-deb --extract "$package" "$download/root"
    done
    mv "$download/root" "$work/compiler"
    rm -r "$download"
}

check() {
    local target=$1
    shift
    # A type check uses no object code, so the C parts of ring and SQLite need no compiler.
    env "CC_$target=true" "AR_$target=true" \
        "${CARGO:-cargo}" check --locked -Zbuild-std=std --target "$target" --target-dir "$work" "${@/#/--package=}"
}

[[ -d $usr ]] || unpack_compiler
LD_LIBRARY_PATH=$(echo "$usr"/lib/*-linux-gnu*)
export LD_LIBRARY_PATH RUSTC=$usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_INCREMENTAL=0

check aarch64-apple-darwin sshca-cli
check x86_64-pc-windows-gnullvm sshca-agent sshca-client sshca-formats sshca-openpubkey
