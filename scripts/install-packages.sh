#!/bin/bash
# Usage: install-packages.sh [--build|--deb|--try]
#
# Installs those of packages.txt that are missing. Needs root only if some are.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
# Debian's ssh service, socket and init script all refuse to start while this file exists.
sshd_brake=/etc/ssh/sshd_not_to_be_run
postgres_brake=/etc/postgresql-common/createcluster.d/sshca-tests.conf

is_installed() {
    # Node.js from outside Debian comes with npm, and conflicts with the package of that name.
    if [[ $1 == npm ]] && command -v npm >/dev/null; then
        return 0
    fi
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

install_packages() {
    DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install \
        --quiet --yes --no-install-recommends "$@" </dev/null
}

# The tests want the sshd program. Nobody asked for a new way into this machine.
install_with_sshd_off() {
    mkdir -p /etc/ssh
    touch "$sshd_brake"
    install_packages "$@"
    update-rc.d ssh disable
    if command -v systemctl >/dev/null && systemctl disable ssh.service ssh.socket; then
        rm "$sshd_brake"
        echo "sshd is installed but off. To use it: systemctl enable --now ssh" >&2
    else
        echo "sshd is installed but off. To use it: remove $sshd_brake and enable the ssh service" >&2
    fi
}

mapfile -t wanted < <(awk -v only="${1-}" '/^[a-z0-9]/ && (!only || only == "--" $2) { print $1 }' "$here/packages.txt")

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "error: packages are installed for you only on Debian and Ubuntu." >&2
    echo "Install this system's equivalents of: ${wanted[*]}" >&2
    echo "Then run make again with SKIP_PACKAGES=1." >&2
    exit 1
fi

missing=()
for package in "${wanted[@]}"; do
    is_installed "$package" || missing+=("$package")
done
if [[ ${#missing[@]} -eq 0 ]]; then
    exit 0
fi
if [[ $EUID -ne 0 ]]; then
    echo "Root is needed to install: ${missing[*]}" >&2
    exec "$here/as-root.sh" "$here/install-packages.sh" "$@"
fi

echo "Installing: ${missing[*]}" >&2
export PATH=$PATH:/usr/sbin:/sbin
# One broken third-party source fails the update, yet the packages we want may be there.
apt-get --quiet update </dev/null || echo "warning: apt-get update failed; trying the lists at hand" >&2
# The tests start their own PostgreSQL, so the package must not create and start one for the machine.
if [[ " ${missing[*]} " == *" postgresql "* ]]; then
    mkdir -p "$(dirname "$postgres_brake")"
    trap 'rm -f "$postgres_brake"' EXIT
    echo "create_main_cluster = false" >"$postgres_brake"
fi
if [[ " ${missing[*]} " == *" openssh-server "* ]]; then
    install_with_sshd_off "${missing[@]}"
else
    install_packages "${missing[@]}"
fi
