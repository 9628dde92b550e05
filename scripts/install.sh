#!/bin/bash
# Usage: install.sh install|uninstall PART...
#
# Behind `make install` and `make uninstall`, which set the directories. It builds nothing, so
# that root needs no Rust.
set -euo pipefail
shopt -s nullglob
cd "$(dirname "$0")/.."
umask 022

declare -A programs=([host]=krl-fetcher [cli]=sshca-cli [portal]=sshca-portal)
# What the names of each part's units start with.
declare -A units=([host]=krl-fetcher [cli]=sshca-host-renew [portal]=sshca-portal)
: "${BUILD_DIR:?}" "${PREFIX:?}" "${BINDIR:?}" "${MANDIR:?}" "${UNITDIR:?}" "${ZSHDIR:?}" "${DESTDIR=}"

fail() {
    echo "error: $*" >&2
    exit 1
}

# PAM looks in one directory, whatever the prefix.
find_pam_directory() {
    local permit
    for permit in {/usr,}/lib{64,/"$(uname -m)"-linux-*,/*-linux-*,}/security/pam_permit.so; do
        if [[ -f $permit ]]; then
            dirname "$permit"
            return
        fi
    done
    fail "cannot find PAM's modules. Name their directory in PAMDIR."
}

# Usage: put MODE PATH <CONTENT. The rename keeps a login from loading half a module.
put() {
    install -D -m "$1" /dev/stdin "$DESTDIR$2.new"
    mv -f "$DESTDIR$2.new" "$DESTDIR$2"
}

completion_file() {
    case $1 in
    bash) echo "$PREFIX/share/bash-completion/completions/$2" ;;
    zsh) echo "$ZSHDIR/_$2" ;;
    fish) echo "$PREFIX/share/fish/vendor_completions.d/$2.fish" ;;
    esac
}

install_part() {
    local program=${programs[$1]} shell unit
    put 755 "$BINDIR/$program" <"$BUILD_DIR/$program"
    "$BUILD_DIR/$program" man "$DESTDIR$MANDIR/man1"
    for shell in bash zsh fish; do
        "$BUILD_DIR/$program" completions "$shell" | put 644 "$(completion_file "$shell" "$program")"
    done
    for unit in systemd/"${units[$1]}"*.{service,socket,timer,path}; do
        sed "s|/usr/bin/$program|$BINDIR/$program|g" "$unit" | put 644 "$UNITDIR/${unit##*/}"
    done
    if [[ $1 == cli ]]; then
        put 644 "$PREFIX/share/sshca/nushell/sshca.nu" <contrib/nushell/sshca.nu
    fi
    if [[ $1 == host ]]; then
        put 644 "$PAMDIR/pam_sshca.so" <"$BUILD_DIR/pam_sshca.so"
        put 644 "$MANDIR/man8/pam_sshca.8" <pam-module/pam_sshca.8
    fi
}

# In an image or a chroot, a unit can be enabled though systemd does not run.
disable_unit() {
    if [[ -d /run/systemd/system ]]; then
        systemctl --quiet disable --now "$1"
    elif command -v systemctl >/dev/null; then
        systemctl --quiet disable "$1"
    fi
}

uninstall_part() {
    local program=${programs[$1]} shell unit
    if [[ $1 == host ]]; then
        if [[ -z $DESTDIR && -e $PAMDIR/pam_sshca.so ]]; then
            KRL_FETCHER=$BINDIR/$program sh debian/sshca-host.prerm remove
        fi
        rm -f "$DESTDIR$PAMDIR/pam_sshca.so" "$DESTDIR$MANDIR/man8/pam_sshca.8"
    fi
    if [[ $1 == cli ]]; then
        if [[ -z $DESTDIR && -e $BINDIR/$program ]]; then
            SSHCA_CLI=$BINDIR/$program sh debian/sshca-cli.prerm remove
        fi
        rm -f "$DESTDIR$PREFIX/share/sshca/nushell/sshca.nu"
    fi
    for unit in systemd/"${units[$1]}"*.{path,timer,socket,service}; do
        unit=${unit##*/}
        if [[ -z $DESTDIR && -e $UNITDIR/$unit ]]; then
            disable_unit "$unit"
        fi
        rm -f "$DESTDIR$UNITDIR/$unit"
    done
    for shell in bash zsh fish; do
        rm -f "$DESTDIR$(completion_file "$shell" "$program")"
    done
    rm -f "$DESTDIR$BINDIR/$program" "$DESTDIR$MANDIR/man1/$program"{,-*}.1
}

action=$1
shift
for part; do
    [[ -v programs[$part] ]] || fail "PARTS may name only: ${!programs[*]}"
    needed=("${programs[$part]}")
    if [[ $part == host ]]; then
        PAMDIR=${PAMDIR:-$(find_pam_directory)}
        needed+=(pam_sshca.so)
    fi
    for file in "${needed[@]}"; do
        [[ $action != install || -f $BUILD_DIR/$file ]] || fail "$BUILD_DIR/$file is missing. Run make build first."
    done
done
for part; do
    "${action}_part" "$part"
done
