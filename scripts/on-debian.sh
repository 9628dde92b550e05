#!/bin/bash
# Usage: on-debian.sh RELEASE COMMAND...
#
# Runs tests whose throwaway hosts boot from a clean root of that Debian release. The root is made
# once, from the mirror that this machine's apt uses, and never changes afterwards. Needs root.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

release=$1
packages=dbus,iproute2,openssh-server,openssl,procps,strace,sudo,systemd,tmux
# Debian 12 has no sudo-rs.
[[ $release == bookworm ]] || packages+=,sudo-rs
cache=/var/tmp/sshca-roots
root=$cache/$release-$(cksum <<<"$packages" | cut -d ' ' -f 1)

find_mirror() {
    # shellcheck disable=SC2016 # apt expands this.
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
}

make_root() {
    local mirror=${SSHCA_TEST_MIRROR:-$(find_mirror)} partial=$cache/partial-$release
    if [[ -z $mirror ]]; then
        echo "*** NOT CHECKED on $release: apt knows no Debian mirror. Run apt-get update, or set SSHCA_TEST_MIRROR. ***" >&2
        [[ ${CI-} != true ]] || exit 1
        exit 0
    fi
    echo "Making a Debian $release root in $root" >&2
    rm -rf --one-file-system "$partial"
    # The namespaces take debootstrap's mounts and processes with them, however it ends.
    if ! unshare --mount --pid --fork --kill-child debootstrap --variant=minbase \
        --include="$packages" "$release" "$partial" "$mirror" >"$partial.log" 2>&1 </dev/null; then
        tail "$partial.log" >&2
        echo "error: debootstrap failed; its output is in $partial.log" >&2
        exit 1
    fi
    rm -f "$partial.log" "$partial"/var/cache/apt/archives/*.deb
    mv "$partial" "$root"
}

[[ -e $cache ]] || mkdir -m 700 "$cache"
if [[ -L $cache || ! -O $cache ]]; then
    echo "error: $cache belongs to someone else. Remove it and run make again." >&2
    exit 1
fi
exec {lock}>"$cache/$release.lock"
flock "$lock"
[[ -d $root ]] || make_root
exec {lock}>&-

SSHCA_TEST_ROOT=$root exec "${@:2}"
