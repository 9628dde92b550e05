#!/bin/bash
# Usage: sandbox.sh HOST_NAME MODULE PROGRAM...
#
# Boots a throwaway host: a copy-on-write view of this machine (or of the root file system in
# SSHCA_TEST_ROOT) with its own processes, network and name, and with sshca installed. Prints the
# process id to give to nsenter, then lives until standard input is closed. Nothing outlives it.
set -euo pipefail
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C
umask 022

# Whatever follows must never run outside the new namespaces, where this script is process 1.
if [[ $$ -ne 1 || ${SSHCA_SANDBOX_STAGE-} != inside ]]; then
    SSHCA_SANDBOX_STAGE=inside exec unshare --mount --propagation private --net --uts --ipc \
        --pid --fork --kill-child bash "$0" "$@"
fi

name=$1
module=$2
programs=("${@:3}")
base=${SSHCA_TEST_ROOT:-/}
# Any directory serves as a mount point. No checkout can lie under this one and be hidden.
scratch=/sys
root=$scratch/root

overlay() {
    local layer=$scratch/layers/${1:-top}
    mkdir -p "$layer/upper" "$layer/work"
    mount -t overlay -o "lowerdir=$base/$1,upperdir=$layer/upper,workdir=$layer/work" overlay "$root/$1"
}

mount_file_systems() {
    mount -t tmpfs -o mode=755 tmpfs "$scratch"
    mkdir "$root"
    overlay ""
    # An overlay does not reach into other file systems mounted below its lower directory.
    for directory in etc usr var var/lib; do
        if mountpoint -q "$base/$directory"; then
            overlay "$directory"
        fi
    done
    for directory in dev:755 home:755 root:700 run:755 srv:755 tmp:1777 var/log:755; do
        mkdir -p "$root/${directory%:*}"
        mount -t tmpfs -o "mode=${directory#*:}" tmpfs "$root/${directory%:*}"
    done
    mount -t proc proc "$root/proc"
    mount -t sysfs -o ro sysfs "$root/sys"
}

make_devices() {
    cp -a /dev/{null,zero,full,random,urandom,tty} "$root/dev"
    mkdir -m 1777 "$root/dev/pts" "$root/dev/shm"
    mount -t devpts -o newinstance,ptmxmode=666,mode=620,gid=5 devpts "$root/dev/pts"
    ln -s pts/ptmx "$root/dev/ptmx"
    ln -s /proc/self/fd "$root/dev/fd"
    ln -s fd/0 "$root/dev/stdin"
    ln -s fd/1 "$root/dev/stdout"
    ln -s fd/2 "$root/dev/stderr"
}

# Takes the programs along, since the machine's own files are out of reach afterwards. They wait
# under /usr, so that putting them in place is no second copy.
switch_root() {
    mkdir "$root/usr/new" "$root/run/old"
    install -m 644 "$module" "$root/usr/new/pam_sshca.so"
    install -m 755 "${programs[@]}" "$root/usr/new"
    cd "$root"
    pivot_root . run/old
    cd /
    hash -r
    umount --lazy /run/old
    rmdir /run/old
}

# The machine may run sshca itself, or have its own idea of sshd and sudo.
restore_stock_configuration() {
    rm -rf /etc/sshca /etc/ssh/sshca /var/lib/sshca /etc/ssh/ssh_host_* /etc/ssh/ssh_known_hosts \
        /etc/ssh/ssh{,d}_config.d/* /etc/ssh/sshd_not_to_be_run /etc/sudoers.d/* /etc/update-motd.d
    if [[ -f /usr/share/openssh/sshd_config ]]; then
        cp /usr/share/openssh/sshd_config /etc/ssh/sshd_config
    fi
    sed -i '/pam_sshca/d' /etc/pam.d/{sshd,sudo,sudo-i}
    : >/etc/motd
    mkdir /run/sshd
    ssh-keygen -q -t ed25519 -N '' -C "$name" -f /etc/ssh/ssh_host_ed25519_key
    # Since OpenSSH 9.8, a few refusals in a row make sshd drop the tests' only address.
    if /usr/sbin/sshd -t -o PerSourcePenalties=no 2>/dev/null; then
        echo 'PerSourcePenalties no' >/etc/ssh/sshd_config.d/zz-sandbox.conf
    fi
}

install_sshca() {
    local permit
    permit=$(find /usr/lib{,64}/security /usr/lib/*-linux-*/security /lib/*-linux-*/security \
        -name pam_permit.so -print -quit 2>/dev/null || true)
    mv /usr/new/pam_sshca.so "$(dirname "${permit:?PAM is not installed}")"
    for program in "${programs[@]##*/}"; do
        rm -f /usr/local/{,s}bin/"$program" "/usr/sbin/$program"
        mv "/usr/new/$program" /usr/bin
    done
    rmdir /usr/new
}

start_network() {
    echo "$name" >/proc/sys/kernel/hostname
    rm -f /etc/hostname /etc/hosts
    echo "$name" >/etc/hostname
    echo "127.0.0.1 localhost $name" >/etc/hosts
    ip link set lo up
}

# /proc still belongs to the machine here, so this is our process id as seen from outside.
read -r outer_pid _ </proc/self/stat

mount_file_systems
make_devices
switch_root
restore_stock_configuration
install_sshca
start_network

if [[ -v SSHCA_SANDBOX_INIT ]]; then
    exec "$SSHCA_SANDBOX_INIT" "$outer_pid"
fi
echo "$outer_pid"
# While bash waits for cat it also reaps orphans, as process 1 must.
cat >/dev/null
exit 0
