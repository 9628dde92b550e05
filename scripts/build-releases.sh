#!/bin/bash
# Usage: build-releases.sh TARGET_DIR
#
# Builds each release of tests/released/releases.txt from git history, unoptimised, and leaves its
# programs, module and Debian packages in TARGET_DIR/released/VERSION. A release is built once.
set -euo pipefail

target=$(realpath --canonicalize-missing "$1")
script=$(realpath "$0")
cd "$(dirname "$script")/.."
work=$target/released/work

# Most outside crates are the same as today's, and cargo compiles those again that are not. They are
# copied and not shared, so that no build can overwrite the other's programs.
copy_dependencies() {
    [[ -d $target/debug/deps ]] || return 0
    mkdir -p "$work/target/debug"
    # The endings leave out the test programs, which are large.
    (cd "$target/debug" && find .fingerprint build deps -mindepth 1 -maxdepth 1 \
        ! -name '*sshca*' ! -name 'krl?fetcher*' \( -type d -o -regex '.*\.\(d\|rlib\|rmeta\|so\)' \) \
        -exec cp --archive --parents --reflink=auto --target-directory "$work/target/debug" {} +)
}

# The source paths in the programs get the prefix sshca-COMMIT/, by which the tests know them.
# Cargo runs in today's checkout, since with other compiler flags it would reuse no dependency.
compile() {
    printf '#!/bin/sh\nexec "$@" --remap-path-prefix =sshca-%s\n' "$commit" >"$work/rustc"
    chmod +x "$work/rustc"
    RUSTC_WORKSPACE_WRAPPER=$work/rustc CARGO_INCREMENTAL=0 "${CARGO:-cargo}" build --locked \
        --manifest-path "$work/source/Cargo.toml" --target-dir "$work/target" \
        --workspace --lib --bin sshca-cli --bin sshca-portal --bin krl-fetcher
    cp "$work"/target/debug/{sshca-cli,sshca-portal,krl-fetcher} "$work/done"
    cp "$work/target/debug/libpam_sshca.so" "$work/done/pam_sshca.so"
    strip "$work"/done/*
}

# With the release's own packaging. The stamp tells debhelper that the programs are built.
pack() (
    cd "$work/source"
    dh_listpackages >debian/debhelper-build-stamp
    unset MAKEFLAGS MAKELEVEL
    BUILD_DIR=$work/done DEB_BUILD_OPTIONS=noopt \
        dpkg-buildpackage --build=binary --no-sign --no-pre-clean >"$work/log" 2>&1 || {
        cat "$work/log" >&2
        exit 1
    }
    for package in "$work"/*.deb; do
        mv "$package" "$work/done/$(dpkg-deb --field "$package" Package).deb"
    done
)

mkdir -p "$target/released"
exec {lock}>"$target/released/lock"
flock "$lock"
mapfile -t releases < <(grep '^[0-9]' tests/released/releases.txt)
for release in "${releases[@]}"; do
    read -r version commit <<<"$release"
    built=$target/released/$version
    recipe="$commit $(cksum <"$script")"
    if [[ -f $built/recipe && $(<"$built/recipe") == "$recipe" ]]; then
        continue
    fi
    rm -rf "$built" "$work"
    if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
        echo "*** NOT CHECKED against $version: this copy lacks the commit $commit." \
            "Use a git clone, and run \`git fetch --unshallow\` if it is shallow. ***" >&2
        [[ ${CI-} != true ]] || exit 1
        continue
    fi
    echo "Building release $version in $built" >&2
    mkdir -p "$work"/{source,done}
    git archive "$commit" | tar --extract --directory "$work/source"
    copy_dependencies
    compile
    pack
    echo "$recipe" >"$work/done/recipe"
    mv "$work/done" "$built"
    rm -rf "$work"
done
