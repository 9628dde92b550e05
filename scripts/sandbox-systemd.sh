#!/bin/bash
# Usage: sandbox-systemd.sh HOST_NAME MODULE PROGRAM...
#
# Like sandbox.sh, but the host's process 1 is systemd. This part stays outside: it gives the host a
# control group and a cgroup namespace of its own, and removes the group when the host has ended.
set -euo pipefail
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C
scripts=$(dirname "$0")

if ! hierarchy=$(findmnt --noheadings --first-only --types cgroup2 --output TARGET); then
    echo "error: systemd cannot boot here, because no cgroup2 file system is mounted." >&2
    exit 1
fi
group=$(mktemp -d "$hierarchy$(sed -n 's/^0:://p' /proc/self/cgroup)/sshca-test-XXXXXXXX")
chmod 755 "$group"

(
    echo "$BASHPID" >"$group/cgroup.procs"
    SSHCA_SANDBOX_INIT=/usr/bin/sandbox-init.sh \
        exec unshare --cgroup "$scripts/sandbox.sh" "$@" "$scripts/sandbox-init.sh"
) </dev/null &

end_host() {
    # If the test was killed, nobody reads what bash says about the job.
    trap '' PIPE
    # unshare takes process 1 with it, and process 1 the whole host.
    for sandbox in $(jobs -pr); do
        kill -KILL "$sandbox" || true
    done
    wait
    while grep -qx 'populated 1' "$group/cgroup.events"; do
        sleep 0.02
    done
    find "$group" -depth -type d -delete
}
trap end_host EXIT

# If the boot fails, whoever waits for the process id must see the end of the output.
exec >/dev/null
cat
