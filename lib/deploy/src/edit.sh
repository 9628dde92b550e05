#!/bin/sh
# Adds a key to an account's authorized_keys, or removes it. Runs on the server.
# The caller sets: action (add or remove), account, key (type and base64) and program (all this
# text); to add, also expires (Unix seconds), expires_utc (YYYYMMDDhhmmss) and from.
set -eu
: "${action:?}" "${account:?}" "${key:?}"
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin:/usr/bin:/bin
LC_ALL=C
export PATH LC_ALL
umask 077

fail() {
    printf '%s\n' "$*" >&2
    exit 1
}

# Root never touches the files itself: the account could have pointed them anywhere.
rerun_as_account() {
    [ "$(id -u)" = 0 ] || fail "only root or $account may edit the keys of $account"
    cd /
    if command -v runuser >/dev/null; then
        printf '%s\n' "${program:?}" | runuser -u "$account" -- /bin/sh -s
    else
        printf '%s\n' "${program:?}" | su -s /bin/sh "$account"
    fi
}

# Prints 902 for OpenSSH 9.2, and nothing if unknown. An old sshd names itself in its usage text.
sshd_version() {
    { sshd -V || ssh -V || :; } 2>&1 |
        sed -n 's/^OpenSSH_\([0-9][0-9]*\)\.\([0-9][0-9]*\).*/\1 \2/p' |
        { read -r major minor && echo $((major * 100 + minor)); } || :
}

date_at() {
    date -d "@$1" "$2" 2>/dev/null || date -r "$1" "$2"
}

# Seconds east of UTC in standard time, in which an old sshd reads a date even in summer.
# That is the year's smallest offset; where it is not, the key dies early and never late.
standard_offset() {
    least=86400
    for days in -182 -91 0 91 182; do
        zone=$(date_at $((${expires:?} + days * 86400)) +%z) || fail "date cannot convert a time"
        digits=${zone#?}
        offset=$((${zone%????}1 * ((1${digits%??} - 100) * 3600 + (1${digits#??} - 100) * 60)))
        [ "$offset" -ge "$least" ] || least=$offset
    done
    echo "$least"
}

expiry_time() {
    version=$(sshd_version)
    if [ "${version:-0}" -ge 901 ]; then
        echo "${expires_utc:?}Z"
        return
    fi
    [ "${version:-707}" -ge 707 ] || fail "OpenSSH before 7.7 cannot make a key expire"
    system=$(unset TZ && standard_offset) || exit
    login=$(standard_offset) || exit
    # A TZ here comes from a profile, or from sshd itself. If from sshd, and west of the system's
    # zone, the key would outlive its time.
    [ "$login" -ge "$system" ] ||
        fail "cannot tell the time zone of this sshd (before 9.1): unset TZ for the provisioning login"
    TZ=UTC0
    export TZ
    date_at $((${expires:?} + system)) +%Y%m%d%H%M%S
}

# Each editor makes a claim, a directory, and goes ahead once it sees no other; the lower process
# id has the right of way. The new file is built inside the claim, so an editor whose claim was
# removed as stale can no longer put it in place.
lock() {
    prefix=$file.sshca-lock.
    machine=$(uname -n)
    claim=$prefix$machine.$$
    trap 'rm -rf "$claim"' EXIT
    trap 'exit 1' HUP INT TERM PIPE
    rm -rf "$claim"
    watched='' tenths=0
    while :; do
        [ -d "$claim" ] || mkdir "$claim" || fail "cannot write beside $file"
        rival=''
        for other in "$prefix"*; do
            [ "$other" != "$claim" ] || continue
            pid=${other##*.}
            if [ "$other" = "$prefix$machine.$pid" ] && ! kill -0 "$pid" 2>/dev/null; then
                rm -rf "$other"
                continue
            fi
            rival=${rival:-$other}
            if [ "$pid" -le $$ ] 2>/dev/null; then rm -rf "$claim"; fi
        done
        [ -n "$rival" ] || return 0
        [ "$rival" = "$watched" ] || watched=$rival tenths=0
        # Its owner hangs, ran on another machine, or has passed its id on to another process.
        [ "$tenths" -lt 150 ] || rm -rf "$rival"
        if sleep 0.1 2>/dev/null; then
            tenths=$((tenths + 1))
        else
            sleep 1
            tenths=$((tenths + 10))
        fi
    done
}

# Prints the number of the first line of file $1 that has the key. grep is unreliable with NULs.
find_key() {
    tr -d '\000' <"$1" | grep -n -F -e "${key#* }" | sed -n '1s/:.*//p'
}

mode_and_owner() {
    # shellcheck disable=SC2012 # POSIX has no stat.
    ls -ldn "$1" | { read -r mode _ owner group _ && echo "${mode%[.+@]} $owner $group"; }
}

# head, tail and cat keep every byte, which sed, awk and grep do not. A new line goes first, so a
# missing final newline stays missing.
rewrite() {
    old=$claim/old rest=$claim/rest new=$claim/new
    if [ -e "$file" ]; then cp -p "$file" "$new"; else : >"$new"; fi
    cat "$new" >"$old"
    cat "$old" >"$rest"
    while number=$(find_key "$rest") && [ -n "$number" ]; do
        {
            [ "$number" = 1 ] || head -n $((number - 1)) "$rest"
            tail -n +$((number + 1)) "$rest"
        } >"$rest.next"
        mv -f "$rest.next" "$rest"
    done
    read_only=''
    [ -w "$new" ] || { read_only=yes && chmod u+w "$new"; }
    {
        [ -z "$line" ] || printf '%s\n' "$line"
        cat "$rest"
    } >"$new"
    [ -z "$read_only" ] || chmod u-w "$new"
    sync "$new" 2>/dev/null || :
    if [ -e "$file" ]; then
        if cmp -s "$new" "$file"; then return; fi
        [ "$(mode_and_owner "$new")" = "$(mode_and_owner "$file")" ] ||
            fail "$account cannot keep the owner, group and mode of $file; chown it to that account and its own group"
        cmp -s "$old" "$file" || fail "another program changed $file meanwhile; try again"
    fi
    mv -f "$new" "$file"
}

edit() {
    file=$HOME/.ssh/authorized_keys
    line=''
    if [ "$action" = add ]; then
        expiry=$(expiry_time)
        line="expiry-time=\"$expiry\"${from:+,from=\"$from\"} $key sshca-temporary"
        mkdir "$HOME/.ssh" 2>/dev/null || [ -d "$HOME/.ssh" ] || fail "cannot make $HOME/.ssh"
    elif [ ! -e "$file" ]; then
        # Out of sight is not gone: the home directory may be unmounted or closed.
        [ -x "$HOME/.ssh" ] || { [ -x "$HOME" ] && [ ! -e "$HOME/.ssh" ]; } ||
            fail "cannot look into $HOME/.ssh"
        return
    fi
    [ ! -L "$file" ] || file=$(readlink -f "$file") || fail "cannot follow the link authorized_keys"
    [ ! -e "$file" ] || [ -f "$file" ] || fail "$file is not a regular file"
    lock
    rewrite
}

uid=$(id -u "$account") || fail "there is no account $account"
if [ "$uid" = "$(id -u)" ]; then
    edit </dev/null
    echo sshca-edit-done
else
    rerun_as_account
fi
