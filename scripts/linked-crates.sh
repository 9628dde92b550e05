#!/bin/bash
# Usage: linked-crates.sh CRATE...
#
# Prints the licences and copyright notices of the outside crates that these crates link.
set -euo pipefail
shopt -s nullglob nocaseglob

crates=$(cargo tree --locked --edges normal,no-proc-macro --prefix none --no-dedupe \
    --format '{p} {l}' "${@/#/--package=}" | grep -v -e ' (/' -e '^$' | sort -u)
while read -r name version licence; do
    printf '==== %s %s: %s\n\n' "$name" "${version#v}" "$licence"
    sources=("${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$name-${version#v}"/)
    has_text=false
    for file in "${sources[0]:?cargo has not unpacked $name}"{LICEN[CS]E*,LICEN[CS]ES/*,COPYING*,COPYRIGHT*,NOTICE*}; do
        if [[ -f $file ]]; then
            cat "$file"
            echo
            has_text=true
        fi
    done
    if ! $has_text; then
        echo "This crate comes with no licence file. The Apache and MIT (Expat) terms are in the file copyright."
        awk '/^authors = /, /]$/; /^repository = /' "${sources[0]}Cargo.toml"
        echo
    fi
done <<<"$crates"
