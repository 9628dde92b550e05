#!/bin/bash
# Usage: sandbox-init.sh OUTER_PID
#
# The last step of sandbox-systemd.sh, run as process 1 of the throwaway host: shuts systemd off
# from the kernel state that the host shares with the machine, then becomes systemd.
set -euo pipefail
shopt -s nullglob

if [[ $$ -ne 1 || ${SSHCA_SANDBOX_STAGE-} != inside ]]; then
    echo "error: only sandbox-systemd.sh may run this." >&2
    exit 1
fi
if [[ ! -x /lib/systemd/systemd ]]; then
    echo "error: systemd is not installed in the root that the host boots from." >&2
    exit 1
fi

# Listing what may run keeps out udev, sysctl, modules, binfmt, timesync, getty, the random seed,
# and whatever else a machine has installed.
mask_all_but_the_essentials() {
    local path masked=()
    rm -rf /etc/systemd/{system,user,*-generators,*.conf,*.conf.d} /usr/local/lib/systemd
    mkdir -p /etc/systemd/system /run/systemd/{system,system-generators}
    for path in /lib/systemd/system/*; do
        case ${path##*/} in
        *.target | *.slice | dbus.service | dbus.socket | ssh.service | systemd-logind.service) ;;
        systemd-journald.service | systemd-journald.socket | systemd-journald-dev-log.socket) ;;
        user@.service | user-runtime-dir@.service) ;;
        *) [[ -L $path || -d $path ]] || masked+=("system/${path##*/}") ;;
        esac
    done
    for path in /lib/systemd/system-generators/*; do
        masked+=("system-generators/${path##*/}")
    done
    for path in "${masked[@]}"; do
        ln -s /dev/null "/run/systemd/$path"
    done
}

# The test listens where a syslog daemon would.
forward_the_journal() {
    mkdir /run/systemd/journal
    printf '%s\n' '[Journal]' Storage=volatile ForwardToSyslog=yes ForwardToWall=no ReadKMsg=no \
        Audit= RateLimitBurst=0 >/etc/systemd/journald.conf
    # journald drops what does not fit in the queue. The setting belongs to this network namespace.
    echo 4096 >/proc/sys/net/unix/max_dgram_qlen
}

protect_the_kernel() {
    local path
    for path in /proc/{sys,sysrq-trigger,irq,bus}; do
        if [[ -e $path ]]; then
            mount --bind -o ro "$path" "$path"
        fi
    done
    # /sys is read-only already. In this cgroup namespace, only the host's own subtree shows.
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    # systemd leaves this to a container's manager. The mounts have no peers outside.
    mount --make-rshared /
}

mask_all_but_the_essentials
forward_the_journal
protect_the_kernel
# Otherwise systemd mounts it, over what the test has put there meanwhile.
mount -t tmpfs tmpfs /dev/shm
rm -f /etc/machine-id
tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id

echo "$1"
exec setpriv --bounding-set \
    -sys_module,-sys_time,-sys_boot,-sys_rawio,-sys_tty_config,-syslog,-wake_alarm,-block_suspend,-audit_read,-mac_admin \
    env -i container=sshca-test /lib/systemd/systemd --unit=multi-user.target &>/dev/null
